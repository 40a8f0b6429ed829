"""Does learning as one goes save corrections? RDB's labels play the reader of a 200-record study.

The study starts from a model of LUDB alone, and the simulated reader adopts each model that is
offered. A boundary whose median error is over the limit for a ready record counts as one
correction. So does each missed or false wave, up to two of a kind: one, then Apply to similar.
"""

import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from ecgstudio import Study
from ecgstudio.core.progress import SILENT
from ecgstudio.core.readiness import READY_WITHIN_MS, readiness_of
from ecgstudio.ecg.protocol import DEFAULT_PROTOCOL
from ecgstudio.ecg.waves import Kind
from ecgstudio.formats.interface import EcgFile
from ecgstudio.methods.detection import detect_waves
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.curation.list_figures import update_figures, viewer_of
from ecgstudio.study.curation.suggestions import suggest_records
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.editing.editor import Editor
from ecgstudio.study.training.verdict import Conclusion
from ecgstudio.tasks.importing import add_file
from ecgstudio.tasks.ongoing_learning import OngoingLearning
from ecgstudio.tasks.retraining import RetrainPlan
from tests.benchmarks.datasets import ludb, rdb
from tests.benchmarks.folds import kept_model, models_folder

N_RECORDS, DRAWS, BATCH, CHECKED_AFTER = 200, 2, 20, 40
READER = Reviewer("Simulated reader")


def corrections_needed(found, example):
    result = readiness_of(found, example.labels, example.record.n_samples)
    moves = sum(result.miss_ms(boundary) > limit for boundary, limit in READY_WITHIN_MS.items())
    return moves + sum(min(result.missed[kind] + result.false[kind], 2) for kind in Kind)


def needed_by(model, examples):
    return np.array([corrections_needed(detect_waves(model, one.record), one) for one in examples])


def review(study, record_id, example, is_exact):
    """Return the corrections needed. An exact reader enters RDB's marks even where none is."""
    layers = study.layers(record_id)
    analyse_record(layers, study.models.in_use())
    editor = Editor(layers, READER)
    needed = corrections_needed(replace(example.labels.delineation, waves=editor.waves), example)
    if needed or is_exact:
        correction, truth = editor.correction(), example.labels.delineation.waves
        for span in example.labels.spans[0]:
            correction.delete(*(wave for wave in editor.waves if wave.extent.overlaps(span)))
        correction.take_from(truth, editor.excerpt.scope)
        editor._commit(correction, "Entered RDB's marks", editor.selection)
    editor.approve()
    return needed


def next_batch(study, waiting, is_suggested):
    if not is_suggested:
        return waiting[:BATCH]
    for layers in map(study.layers, range(1, N_RECORDS + 1)):
        if layers.record.id in waiting:
            analyse_record(layers, study.models.in_use())
        update_figures(layers, READER, DEFAULT_PROTOCOL)
    return suggest_records(study.database, viewer_of(READER, DEFAULT_PROTOCOL), BATCH)


def read_study(parent, examples, others, is_suggested, is_exact):
    """Return the corrections in order, when models were adopted, and the ready share elsewhere."""
    with tempfile.TemporaryDirectory() as folder, Study(Path(folder, "study.ecgstudy")) as study:
        study.models.use(study.models.add(parent))
        by_id = {add_file(study.database, EcgFile(one.record))[0].id: one for one in examples}
        learning, waiting, needed, adopted = OngoingLearning(study), list(by_id), [], []
        while waiting:
            for record_id in next_batch(study, waiting, is_suggested):
                waiting.remove(record_id)
                needed.append(review(study, record_id, by_id[record_id], is_exact))
                if learning.update().conclusion is Conclusion.BETTER:
                    study.models.use(learning.retrain(RetrainPlan()).key)
                    adopted.append(len(needed))
                if len(needed) == CHECKED_AFTER:
                    ready = np.mean(needed_by(learning._adaptation.model(SILENT), others) == 0)
        return np.array(needed), adopted, ready


def main():
    parent = kept_model(models_folder(__doc__), "ludb", ludb)
    pool, others = rdb("train", "validation"), rdb("test")
    print(f"Ready on rdb/test before learning: {np.mean(needed_by(parent, others) == 0):.1%}")
    for draw in range(DRAWS):
        order = np.random.default_rng(draw).permutation(len(pool))[:N_RECORDS]
        examples = [pool[number] for number in order]
        needed = needed_by(parent, examples)
        print(
            f"Draw {draw}, no learning: {needed.sum()} corrections, "
            f"{np.mean(needed == 0):.1%} untouched"
        )
        for is_exact, is_suggested in product((True, False), (False, True)):
            needed, adopted, ready = read_study(parent, examples, others, is_suggested, is_exact)
            print(
                f"Draw {draw}, {'exact' if is_exact else 'lenient'} reader, "
                f"{'suggested' if is_suggested else 'random'} order: {needed.sum()} corrections "
                f"({needed[:CHECKED_AFTER].sum()} in the first {CHECKED_AFTER}), "
                f"{np.mean(needed == 0):.1%} untouched; adopted after {adopted}; "
                f"ready on rdb/test after {CHECKED_AFTER}: {ready:.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
