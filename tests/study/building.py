"""Studies of generated records, for the tests of the study, the window and the commands."""

from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.ecg.waves import Edge, Kind
from ecgstudio.formats.interface import EcgFile, Layer
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.detection.analysis import analyse_record
from ecgstudio.study.editing.editor import Editor
from ecgstudio.tasks.importing import add_file


def add_synthetic(study, rhythm="sinus", *, labelled=False, analysed=True, **settings):
    """Add a record. With `labelled`, its true waves come as a reference and are what is shown."""
    example = synthetic_example(rhythm, **settings)
    layers = (Layer("truth", example.labels),) if labelled else ()
    record, _ = add_file(study.database, EcgFile(example.record, layers))
    if analysed:
        analyse_record(study.layers(record.id), study.models.in_use())
    return record.id


def editor_for(study, record_id, reader="Reader A", view=None, **reviewer):
    return Editor(study.layers(record_id), Reviewer(reader, **reviewer), view)


def move_t_ends(editor, samples):
    """Correct every T end, as a reader does who ends them later or earlier."""
    wave = editor.excerpt.markup.of_kind(Kind.T)[2]
    editor.move(wave, Edge.OFFSET, None, wave.overall.offset + samples, similar=True)


def boundaries(waves, kind, edge, lead=None):
    return [wave.mark(lead).at(edge) for wave in waves if wave.kind is kind and wave.mark(lead)]
