"""Retake the pictures in docs/images from the demo. Run it under Xvfb."""

from pathlib import Path

from PySide6.QtCore import QRect

from ecgstudio.ecg.waves import Kind
from ecgstudio.gui.canvas.pointing import AWAY
from ecgstudio.gui.dialogs.candidate.dialog import CandidateDialog
from ecgstudio.gui.preferences import Preferences
from tests.benchmarks.screen import scratch_home
from tests.gui.desk import SHIFT, Desk, wait
from tests.study.building import add_synthetic, editor_for, move_t_ends

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def save(widget, name, area=None):
    wait(200)
    (widget.grab(area) if area else widget.grab()).save(str(IMAGES / f"{name}.png"), quality=0)


def main():
    with scratch_home():
        Preferences().set("reader", "Simulated reader")
        desk = Desk(size=(1880, 940))
        desk.window.imports.open_demo()
        desk.settle()
        desk.window.side.bring_up(desk.window.side.median)
        desk.canvas.pointer = AWAY
        save(desk.window, "window")

        end = desk.waves(Kind.T)[3].overall.offset
        desk.drag(end, end + 15, keys=SHIFT, release=False)
        save(desk.canvas, "dragging", QRect(0, 0, 800, 260))
        desk.press("Esc", "PgDown", "PgDown", "PgDown", "Ctrl+4", "K", "M")
        desk.canvas.pointer = AWAY
        desk.settle()
        save(desk.window.ecg, "stages")

        study = desk.session.study
        for seed in range(100, 112):
            editor = editor_for(
                study, add_synthetic(study, seed=seed, heart_rate_bpm=seed - 45), "Simulated reader"
            )
            move_t_ends(editor, 8)
            editor.approve()
        desk.press("Ctrl+4", "Ctrl+1", "Ctrl+R")
        save(desk.dialog(CandidateDialog), "candidate")
        desk.close()


if __name__ == "__main__":
    main()
