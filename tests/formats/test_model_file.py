import io
import json
import os
import random
import stat
import zipfile
from pathlib import Path

import numpy as np
import pytest

from ecgstudio.core.model import Model
from ecgstudio.formats import model_file
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.model_file import load_model, model_from_bytes, model_to_bytes, save_model
from ecgstudio.tasks.model_choice import choose_model

MODEL = Model(
    "lssvm",
    {
        "weights": np.asfortranarray(np.arange(12, dtype=np.float32).reshape(3, 4)),
        "a.flag": np.array(True),
        "none": np.zeros((0, 3), np.float16),
    },
    {"gamma": 0.5},
    parent="abc",
    training_set="def",
    seen=("one", "two"),
    scores={"f1": 99.5},
)
WHOLE = model_to_bytes(MODEL)


def described(model):
    arrays = {name: (one.dtype, one.shape, one.tolist()) for name, one in model.arrays.items()}
    return vars(model) | {"arrays": arrays, "id": model.id}


def rewritten(members=(), compression=zipfile.ZIP_DEFLATED, **header):
    """The same model in a sound ZIP, with some members or fields replaced."""
    with zipfile.ZipFile(io.BytesIO(WHOLE)) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    contents["model.json"] = json.dumps(json.loads(contents["model.json"]) | header)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", compression) as archive:
        for name, content in (contents | dict(members)).items():
            archive.writestr(name, content)
    return buffer.getvalue()


def npy(header):
    return b"\x93NUMPY\1\0" + len(header).to_bytes(2, "little") + header.encode() + bytes(48)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "theirs.ecgmodel"


def assert_refused(path, content, words="not an ECG Studio model, or it is damaged"):
    path.write_bytes(content)
    with pytest.raises(FileError, match=rf"theirs\.ecgmodel: .*{words}"):
        choose_model(given=path)
    assert path.read_bytes() == content


def test_a_model_comes_back_as_it_was(path):
    save_model(MODEL, path)
    assert described(load_model(path)) == described(MODEL)
    assert path.read_bytes() == WHOLE
    assert described(model_from_bytes(rewritten(), path)) == described(MODEL)


def test_every_truncation_is_refused(path):
    for size in range(len(WHOLE)):
        with pytest.raises(FileError, match="damaged"):
            model_from_bytes(WHOLE[:size], path)


def test_a_changed_byte_is_refused_or_changes_nothing(path):
    rng, refused = random.Random(0), 0
    for at in range(len(WHOLE)):
        for mask in (1, 4, 6, rng.randrange(1, 256)):
            content = bytearray(WHOLE)
            content[at] ^= mask
            try:
                assert described(model_from_bytes(content, path)) == described(MODEL)
            except FileError:
                refused += 1
    assert refused > 2 * len(WHOLE)


@pytest.mark.parametrize(
    "changes",
    [
        {"format": "another"},
        {"id": "0"},
        {"version": "1"},
        {"version": 0},
        {"parameters": {"gamma": 1}},
        {"scores": 3},
        {"compression": zipfile.ZIP_BZIP2},
        {"members": {"model.json": "[" * 100_000}},
        {"members": {"weights.npy": npy("{'descr': '<f4', 'shape': (")}},
        {"members": {"weights.npy": npy("{'descr': ',f4', 'fortran_order': False, 'shape': ()}")}},
        *(
            {"members": {"weights.npy": npy(str({"descr": "<f4", "fortran_order": False, **big}))}}
            for big in ({"shape": (10**12,)}, {"shape": (10**30,)})
        ),
    ],
    ids=lambda changes: str(changes)[:30],
)
def test_a_sound_zip_with_wrong_content_is_refused(path, changes):
    assert_refused(path, rewritten(**changes))


def test_foreign_files_are_refused(path):
    np.savez(arrays := io.BytesIO(), weights=np.ones(3))
    for content in (b"", b"name,age\n", arrays.getvalue()):
        assert_refused(path, content)
    with pytest.raises(FileError, match="cannot be read"):
        load_model(path.with_name("missing"))


def test_a_newer_model_asks_for_an_update(path):
    assert_refused(path, rewritten(version=model_file.FORMAT_VERSION + 1), "newer ECG Studio")


def test_a_model_that_does_not_fit_a_method_is_refused(path):
    assert_refused(path, WHOLE, "does not fit its method")
    assert_refused(
        path, model_to_bytes(Model("os.system", {})), "method that this ECG Studio lacks"
    )


def test_a_model_that_unpacks_too_large_is_refused(path, monkeypatch):
    monkeypatch.setattr(model_file, "MAX_MODEL_BYTES", 10_000)
    assert_refused(path, rewritten({"padding": bytes(20_000)}))
    assert_refused(path, bytes(20_000), "too large")


class _Touches:
    def __init__(self, marker):
        self.marker = marker

    def __reduce__(self):
        return Path.touch, (self.marker,)


def test_a_pickle_in_a_model_is_never_run(path):
    marker = path.with_name("ran")
    np.save(pickled := io.BytesIO(), np.array([_Touches(marker)]), allow_pickle=True)
    assert_refused(path, rewritten({"weights.npy": pickled.getvalue()}))
    assert not marker.exists()
    np.load(io.BytesIO(pickled.getvalue()), allow_pickle=True)
    assert marker.exists()


def test_a_failed_save_leaves_the_earlier_model(path, monkeypatch):
    def half_then_full(scratch, content):
        with scratch.open("wb") as file:
            file.write(content[:100])
        raise OSError(28, "No space left on device")

    save_model(MODEL, path)
    monkeypatch.setattr(Path, "write_bytes", half_then_full)
    with pytest.raises(FileError, match=r"theirs\.ecgmodel: cannot be written \(No space"):
        save_model(Model("lssvm", {}), path)
    assert list(path.parent.iterdir()) == [path] and path.read_bytes() == WHOLE


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and pipes")
def test_saving_keeps_a_private_file_private_and_a_pipe_a_pipe(path):
    path.touch(0o600)
    save_model(MODEL, path)
    assert path.read_bytes() == WHOLE and stat.S_IMODE(path.stat().st_mode) == 0o600
    os.mkfifo(pipe := path.with_name("pipe"))
    with pytest.raises(FileError, match="not an ordinary file"):
        save_model(MODEL, pipe)
    assert pipe.is_fifo()
