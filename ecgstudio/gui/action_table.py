"""Every action with its keys. The menus and the list of shortcuts are both made from this table."""

from typing import Literal, NamedTuple

from ecgstudio.ecg.protocol import QTC_FORMULAS
from ecgstudio.gui.keyboard import PEEK_KEY
from ecgstudio.gui.paper.display import Layout


class Entry(NamedTuple):
    name: str
    text: str
    keys: tuple[str, ...] = ()
    needs: Literal["nothing", "study", "record"] = "record"
    checkable: bool = False


def _always(name: str, text: str, *keys: str, checkable: bool = False) -> Entry:
    return Entry(name, text, keys, "nothing", checkable)


def _study(name: str, text: str, *keys: str, checkable: bool = False) -> Entry:
    return Entry(name, text, keys, "study", checkable)


def _record(name: str, text: str, *keys: str, checkable: bool = False) -> Entry:
    return Entry(name, text, keys, "record", checkable)


# None is a separator, and a string is a submenu that a controller fills when it opens.
MENUS: dict[str, list[Entry | str | None]] = {
    "&File": [
        _always("open_files", "Open ECG files…", "Ctrl+O"),
        _always("open_folder", "Open a folder of ECGs…", "Ctrl+Shift+O"),
        _always("open_table", "Open a table or matrix, and say how to read it…"),
        None,
        _always("new_study", "New study…", "Ctrl+N"),
        _always("open_study", "Open a study…"),
        "Recent studies",
        _always("demo", "Open the demo"),
        _always("fetch", "Download the LUDB reference set…"),
        None,
        _record("report", "Save the record as PDF…", "Ctrl+P"),
        _always("print_note", "Print my note in the PDF", checkable=True),
        _study("measurements", "Save all measurements as CSV…"),
        _study("lead_table", "Save each lead's measurements as CSV…"),
        _study("export", "Export the study…", "Ctrl+E"),
        _study("save_copy", "Save a copy of the study…"),
        _study("restore", "Restore a backup…"),
        None,
        _always("quit", "Quit", "Ctrl+Q"),
    ],
    "&Edit": [
        _record("undo", "Undo", "Ctrl+Z"),
        _record("redo", "Redo", "Ctrl+Shift+Z", "Ctrl+Y"),
        None,
        _record("apply_similar", "Apply to similar beats", "A"),
        _record("mark_P", "Add, or relabel as, P", "P"),
        _record("mark_QRS", "Add, or relabel as, QRS", "Q"),
        _record("mark_T", "Add, or relabel as, T", "T"),
        _record("delete", "Delete the wave", "Del", "Backspace"),
        _record("absent", "Absent or present in this lead", "X"),
        _record("split", "Split the wave", "S"),
        _record("merge", "Merge with the next wave", "Shift+S"),
        _record("tangent_end", "End the T wave at its tangent", "Shift+G"),
        _record("remove_p", "Remove the P waves", "Shift+P"),
        _record("unreadable", "Unreadable stretch or lead", "U"),
        _record("revert", "Revert to the detection", "D"),
        None,
        _record("nudge_left", "Nudge 10 ms earlier", "Shift+Left"),
        _record("nudge_right", "Nudge 10 ms later", "Shift+Right"),
        _record("sample_left", "Nudge one sample earlier", "Alt+Left"),
        _record("sample_right", "Nudge one sample later", "Alt+Right"),
    ],
    "&Go": [
        _record("next_boundary", "Next boundary", "Right"),
        _record("previous_boundary", "Previous boundary", "Left"),
        _record("next_beat", "Next beat", "Ctrl+Right"),
        _record("previous_beat", "Previous beat", "Ctrl+Left"),
        _record("lead_down", "Lead below", "Down"),
        _record("lead_up", "Lead above, then all leads", "Up"),
        _record("whole_wave", "Select the whole wave", "W"),
        _record("next_uncertain", "Next uncertain wave", "N"),
        _record("deselect", "Clear the selection or the tool", "Esc"),
        None,
        _record("cursor_right", "Cursor later", "."),
        _record("cursor_left", "Cursor earlier", ","),
        _record("extend_right", "Stretch the selection later", "Ctrl+."),
        _record("extend_left", "Stretch the selection earlier", "Ctrl+,"),
        None,
        _record("next_screen", "Next screen", "Space"),
        _record("previous_screen", "Previous screen", "Shift+Space"),
        _record("record_start", "Start of the record", "Home"),
        _record("record_end", "End of the record", "End"),
        None,
        _study("next_record", "Next record", "PgDown"),
        _study("previous_record", "Previous record", "PgUp"),
        _study("find", "Find a record", "Ctrl+F"),
        _study("next_to_check", "Next in the To check list", "J"),
        _study("previous_to_check", "Previous in the To check list", "Shift+J"),
    ],
    "&View": [
        *(
            _always(f"layout_{layout.name}", layout.value, f"Ctrl+{number}", checkable=True)
            for number, layout in enumerate(Layout, 1)
        ),
        _always("cabrera", "Cabrera order", checkable=True),
        None,
        _always("faster", "Faster paper", "]"),
        _always("slower", "Slower paper", "["),
        _always("more_gain", "More gain", "+", "="),
        _always("less_gain", "Less gain", "-"),
        _always("zoom_in", "Enlarge the paper", "Ctrl++", "Ctrl+="),
        _always("zoom_out", "Reduce the paper", "Ctrl+-"),
        _record("fit", "Fit the record to the window", "Z"),
        _always("standard_scale", "Standard scale, true size", "0", "Ctrl+0"),
        _always("next_filter", "Next filter", "L"),
        None,
        _always("show_P", "P masks", "1", checkable=True),
        _always("show_QRS", "QRS masks", "2", checkable=True),
        _always("show_T", "T masks", "3", checkable=True),
        "Compare with",
        None,
        _study("show_records", "Record list", "F2", checkable=True),
        "Columns of the list",
        _study("show_median", "Median beat", "M", checkable=True),
        _study("show_beats", "Beat table", "B", checkable=True),
        _study("show_leads", "Table of leads", "Shift+L", checkable=True),
        _study("show_events", "Pauses and doubtful stretches", "Shift+E", checkable=True),
        _study("show_history", "History", "H", checkable=True),
        _study("show_stages", "The detector's stages", "K", checkable=True),
        _always("dark", "Dark theme", checkable=True),
        _always("calibrate", "Calibrate the screen…"),
    ],
    "&Measure": [
        _record("calipers", "Calipers", "C", checkable=True),
        _record("march", "March the calipers", "Shift+C", checkable=True),
        _record("tangent", "Tangent", "G", checkable=True),
        None,
        _record("exclude_beat", "Exclude the beat, or include it", "E"),
        _record("three_beats", "Measure three beats from this one", "Shift+B"),
        _record("qt_unmeasurable", "The QT cannot be measured…", "Shift+Q"),
        None,
        _study("protocol", "Measuring protocol…"),
        *(_always(f"qtc_{name}", f"QTc by {name}", checkable=True) for name in QTC_FORMULAS),
    ],
    "&Review": [
        _record("approve", "Approve and go on", "Return", "Enter"),
        _record("unapprove", "Withdraw the approval"),
        _record("flag", "Flag for a second look", "F"),
        _record("reject", "Reject the record", "Shift+R"),
        _record("atrial", "Confirm, then change, the atrial activity", "I"),
        "Set the atrial activity",
        _record("note", "Write a note", "Ctrl+Return"),
        _record("subject", "Set the subject…"),
        _record("remove_record", "Remove the record from the study…"),
        None,
        _always("reader", "Change the reader…"),
        _always("blind", "Blind mode: hide others' marks", checkable=True),
        _study("merge_study", "Merge a colleague's study…"),
        _study("agreement", "Agreement between readers…"),
        _record("take_compared", "Take the compared marks", "O"),
        _record("take_all_compared", "Take all the compared marks", "Shift+O"),
        _study("stop_adjudicating", "Stop adjudicating"),
    ],
    "&List": [
        _study("filter", "Filter by figures and tags…", "Ctrl+Shift+F"),
        _study("suggest", "Suggest records to review"),
        _study("whole_list", "Show all records"),
        None,
        _study("select_all", "Select all listed records", "Ctrl+A"),
        _study("tag", "Tag the selected records…", "Ctrl+G"),
        "Remove a tag",
        "Add the selected records to a set",
    ],
    "&Training": [
        _study("retrain", "Retrain", "Ctrl+R"),
        _study("retrain_options", "Retrain with options…", "Ctrl+Shift+R"),
        _study("candidate", "Review the new model…", "Ctrl+Shift+M"),
        _always("learn", "Learn as I go", checkable=True),
        _study("progress", "Progress…"),
        None,
        _study("sets", "Training sets…", "Ctrl+T"),
        "Add the record or stretch to a set",
        _study("check_labels", "Check the labels for mistakes"),
        None,
        _study("models", "Models…", "Ctrl+M"),
        "Method",
    ],
    "&Help": [
        _always("shortcuts", "Keys and gestures", "F1"),
        _always("about", "About ECG Studio"),
    ],
}

MOUSE_GESTURES = {
    "Drag in the top lane": "Move a boundary in all leads",
    "Drag a mask's side": "Move a boundary in that lead",
    "Shift+drag": "Move it in all similar beats too",
    "Drag across the paper": "Select a stretch; with Ctrl, even from a boundary",
    "Ctrl or Shift+click in the list": "Select several records",
    "Right click": "Show what can be done here",
    "Wheel": "Scroll; with Shift, always in time",
    "Ctrl+wheel, or pinch": "Zoom about the pointer",
    "Middle drag": "Move the paper",
    f"Hold {PEEK_KEY}": "Hide all masks meanwhile",
    "Tangent, Ctrl+click": "Set the T end of every lead",
}
