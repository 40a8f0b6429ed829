import pytest

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.formats.interface import FileError
from ecgstudio.formats.readers.finding import read_names, search_ecgs
from tests.formats import builders as make


@pytest.fixture
def folder(tmp_path):
    for name in ("10", "2"):
        make.wfdb_record(tmp_path / "set", name)
    records = {
        "IM0001": make.dicom(),
        "broken.dcm": b"",
        "broken.csv": b"\0\1\2",
        "broken.hea": b"nonsense",
        "broken.xml": b"<Resting",
        "lead.txt": "\n".join(map(str, make.COUNTS[0])).encode(),
        "table.csv": make.table(),
    }
    noise = {
        "set/2.ii": b"\0\0",
        "set/2.mat": b"",
        "set/RECORDS": b"2\n10\n",
        "set/train.txt": "\n".join(map(str, range(900))).encode(),
        "set/README.txt": b"Lead II is the best.",
        "set/SHA256SUMS.txt": b"1" * 64 + b" 2.dat\n",
        "set/patients.csv": b"ID,Sex,Age,Rhythm\n1,F,51,Sinus\n",
        "waves.csv": b"record,lead,wave,onset_sample\n1,II,P,5\n",
        "manifest.json": b'{"a": 1}',
        "._table.csv": b"\0",
        "photo.png": b"\x89PNG\0",
    }
    for name, content in (records | noise).items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def test_a_folder_gives_each_record_once_in_natural_order(folder):
    (folder / "set" / "loop").symlink_to(folder)
    found = search_ecgs(
        [folder, folder / "set" / "2.dat", folder / "set" / ".." / "table.csv"]
    ).files
    assert [path.relative_to(folder).as_posix() for path in found] == [
        *("broken.csv", "broken.dcm", "broken.hea", "broken.xml", "IM0001", "lead.txt"),
        *("set/2.hea", "set/10.hea", "table.csv"),
    ]


def test_named_files_are_listed_and_missing_ones_refused(folder):
    assert search_ecgs([folder / "photo.png", folder / "set" / "2"]).files == [
        folder / "photo.png",
        folder / "set" / "2.hea",
    ]
    with pytest.raises(FileError, match=r"absent.*no such file"):
        search_ecgs([folder / "absent"])


def test_names_select_records(folder):
    found = search_ecgs([folder], ["set\\10", "2", "table.csv"]).files
    assert [path.name for path in found] == ["2.hea", "10.hea", "table.csv"]
    with pytest.raises(EcgStudioError, match=r"names: 3\."):
        search_ecgs([folder], ["2", "3"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_list_of_names_in_any_encoding(tmp_path, encoding):
    (tmp_path / "names").write_bytes('# set\r\n 1 \r\n\r\n"Müller 2"\r1\n'.encode(encoding))
    assert read_names(tmp_path / "names") == ["1", "Müller 2"]


def test_an_empty_list_of_names_is_refused(tmp_path):
    (tmp_path / "names").write_text("\n")
    with pytest.raises(FileError, match="not a list"):
        read_names(tmp_path / "names")
