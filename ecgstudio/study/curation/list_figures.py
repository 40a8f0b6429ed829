"""Work out the figures that the record list shows."""

from statistics import fmean

from ecgstudio.core.measuring import measure_markup
from ecgstudio.ecg.protocol import MeasuringProtocol
from ecgstudio.ecg.record import load
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.annotations.shown import reader_view
from ecgstudio.study.curation.profiles import profile_of
from ecgstudio.study.storage.detections import block_summaries
from ecgstudio.study.storage.figures import ListedFigures, Viewer, due_figures, store_figures
from ecgstudio.study.storage.layers import RecordLayers

# No one PR, QRS or QTc stands for a longer recording, so the list gives only its mean rate.
MOST_BLOCKS_MEASURED = 6


def viewer_of(reviewer: Reviewer, protocol: MeasuringProtocol) -> Viewer:
    return Viewer(reviewer.key, not (reviewer.blind or reviewer.adjudicating_from), protocol.title)


def update_figures(layers: RecordLayers, reviewer: Reviewer, protocol: MeasuringProtocol) -> bool:
    """Measure a record as a reader is shown it, and say whether that was due."""
    viewer = viewer_of(reviewer, protocol)
    for due in due_figures(layers.database, viewer, layers.record.id):
        numbers = layers.all_numbers[:MOST_BLOCKS_MEASURED]
        record = load(layers.record, layers.span_of(numbers))
        measured = measure_markup(
            record, reader_view(layers, reviewer, numbers), protocol, with_axes=False
        )
        qtc_ms, activity = measured.qtc_ms(protocol.qtc_formula), measured.atrial_activity
        figures = ListedFigures(measured.hr_bpm, measured.pr_ms, measured.qrs_ms, qtc_ms, activity)
        if numbers != layers.all_numbers:
            blocks = block_summaries(layers, reviewer.detection, reviewer.key)
            rates_bpm = [block.hr_bpm for block in blocks if block.hr_bpm]
            figures = ListedFigures(fmean(rates_bpm) if rates_bpm else None)
        store_figures(layers.database, due, viewer, figures, profile_of(record, measured))
        return True
    return False
