from ecgstudio.error_log import log_exception, log_path


def fail_on(patient):
    try:
        open(f"/wards/{patient}/ecg.xml")  # noqa: PTH123, SIM115
    except OSError as error:
        error.add_note(patient)
        raise KeyError(patient, "born 1961") from error


def logged(patient):
    try:
        fail_on(patient)
    except KeyError as error:
        return log_exception(error)


def test_the_log_says_where_but_not_whose():
    text = logged("Jane Roe").read_text("utf-8")
    assert "KeyError" in text and "FileNotFoundError" in text and "in fail_on" in text
    for private in ("Jane", "born", "wards", __file__):
        assert private not in text


def test_the_log_does_not_grow_without_end():
    log_path().write_bytes(bytes(2**21))
    assert logged("Jane Roe").stat().st_size < 2**12


def test_a_log_that_cannot_be_written_raises_nothing_more():
    log_path().mkdir()
    assert logged("Jane Roe") == log_path()
