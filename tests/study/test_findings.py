"""A detection's findings are stored with its marks, and stay with a reader's."""

from dataclasses import replace
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from ecgstudio import measure
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.findings import AtrialActivity, AtrialStretch, Doubt, Findings, Remark
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import Span
from ecgstudio.formats.interface import EcgFile
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.storage.packing import pack, unpack
from ecgstudio.tasks.importing import add_file
from ecgstudio.tasks.readings import stored_reading
from tests.methods import strips
from tests.study.building import editor_for, move_t_ends

SPANS = st.builds(Span, st.integers(0, 10**9), st.integers(0, 10**9))
SHARES = st.floats(0, 1)


@given(
    st.lists(st.builds(Remark, st.text(), st.none() | SPANS, st.booleans())),
    st.lists(st.builds(AtrialStretch, SPANS, st.sampled_from(AtrialActivity), SHARES)),
    st.lists(st.builds(Doubt, SPANS, SHARES)),
)
def test_findings_come_back_as_they_were_stored(remarks, atrial, doubts):
    markup = replace(
        Markup.of((), 2), findings=Findings(tuple(remarks), tuple(atrial), tuple(doubts))
    )
    assert unpack(pack(markup), Path("study")) == markup


def test_a_study_measures_a_long_record_as_its_file_does_and_edits_keep_the_notes(study):
    record = synthetic_example(duration_s=40, fs_hz=250).record
    record.signal_mv[:, 3750:6750] = 0
    stored, _ = add_file(study.database, EcgFile(record))
    layers, from_file = study.layers(stored.id), measure(record)
    measured = stored_reading(layers, study.models).measure()
    assert (measured.notes, measured.doubt) == (from_file.notes, from_file.doubt)
    assert (
        "15 to 27 s: The signal is flat or missing in every lead, as with a lead off or a pause."
        in measured.notes
    )
    move_t_ends(editor_for(study, stored.id, view=Span(2500, 5000)), 5)
    assert stored_reading(layers, study.models).measure().notes == measured.notes


def test_an_approved_record_keeps_its_atrial_activity_under_another_model(study):
    stored, _ = add_file(study.database, EcgFile(strips.fibrillating()))
    analyse_record(study.layers(stored.id), study.models.in_use())
    editor = editor_for(study, stored.id)
    assert stored_reading(editor.layers, study.models).measure().doubt is not None
    editor.approve()
    analyse_record(editor.layers, study.models.load("flssvm-slope"))
    measured = stored_reading(editor.layers, study.models).measure()
    assert (measured.atrial_activity, measured.doubt) == ("fibrillation", None)
