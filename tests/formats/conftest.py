import pytest

from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.readers.opening import open_ecg


@pytest.fixture
def opened(tmp_path):
    """Open bytes or text as a file whose name says nothing of its format."""

    def open_content(content, name="export 1.2.bin", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_ecg(path, ReadOptions(**options))

    return open_content
