from tests.gui.monkey import Monkey


def test_random_actions_raise_no_error_and_no_qt_warning(desk_with):
    desk = desk_with(
        {"labelled": True},
        {"rhythm": "bigeminy"},
        {"duration_s": 40, "fs_hz": 250},
        {"duration_s": 0.3},
    )
    monkey = Monkey(desk, seed=1)
    for _ in range(300):
        monkey.act()
    desk.settle()
    for dialog in desk.dialogs():
        dialog.close()
    assert not monkey.faults
    assert desk.session.study.database.value("SELECT count(*) FROM edits") > 10
