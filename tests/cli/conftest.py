from dataclasses import replace

import pytest

from ecgstudio.cli import main
from ecgstudio.core.synthetic import synthetic_example
from ecgstudio.formats.writers.export import ExportItem, export_records


@pytest.fixture
def run(capsys):
    def run(*words, code=0):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == code, printed.err
        assert "Traceback" not in printed.err
        return printed

    return run


@pytest.fixture
def folder(tmp_path):
    """Three annotated WFDB records: r0, r1 and r2."""
    examples = [synthetic_example(seed=seed, heart_rate_bpm=60) for seed in range(3)]
    items = [
        ExportItem(replace(e.record, name=f"r{i}"), e.labels, {}) for i, e in enumerate(examples)
    ]
    export_records(items, tmp_path / "ecgs", "wfdb", {})
    return tmp_path / "ecgs"
