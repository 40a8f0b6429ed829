"""What lies under the pointer."""

from typing import NamedTuple

from PySide6.QtCore import QPointF

from ecgstudio.ecg.waves import Edge, Wave
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.masks import shown, tracks
from ecgstudio.gui.paper.tracing import Tracing

REACH_PX = 7
_ABOVE_A_MASK_PX = 3


class Target(NamedTuple):
    """A lead, or None for all of them, and the wave and boundary there, if any."""

    lead: int | None
    wave: Wave | None = None
    edge: Edge | None = None


def lead_at(geometry: Geometry, point: QPointF, picked: int | None) -> int | None:
    """The lane means all leads. Superimposed leads mean the picked one, or all if none is."""
    panel = geometry.panel_at(point)
    if panel is None:
        return None
    if geometry.display.layout.has_one_panel and point.x() < geometry.left:
        boxes = geometry.name_boxes().items()
        return next((lead for lead, box in boxes if box.top() <= point.y() < box.bottom()), None)
    return picked if panel.lead is None else panel.lead


def is_on_name(geometry: Geometry, point: QPointF) -> bool:
    """Whether a point is in the margin that names the leads, or on a later column's name."""
    if point.x() < geometry.left - 2:
        return point.y() < geometry.paper.bottom()
    panel = geometry.panel_at(point)
    return panel is not None and geometry.name_box(panel).contains(point)


def target_at(geometry: Geometry, tracing: Tracing, point: QPointF, picked: int | None) -> Target:
    lead, x = lead_at(geometry, point, picked), point.x()
    if x < geometry.left - 2 or point.y() >= geometry.paper.bottom():
        return Target(lead)
    edges, insides = [], []
    for wave in shown(geometry, tracing.markup.waves):
        mark = wave.mark(lead) or wave.overall
        left, right = geometry.x_of(mark.onset), geometry.x_of(mark.offset)
        if inside := left <= x <= right:
            insides.append((right - left, Target(lead, wave)))
        if wave.mark(lead):
            # Of two boundaries at one place, the pointer takes that of the wave on its own side.
            edges.append((abs(x - left) + (x > right) - inside / 2, Target(lead, wave, Edge.ONSET)))
            edges.append(
                (abs(x - right) + (x < left) - inside / 2, Target(lead, wave, Edge.OFFSET))
            )
    near = [
        (distance, target)
        for distance, target in edges
        if distance <= REACH_PX and _is_level_with(geometry, tracing, point, target)
    ]
    return min(near or insides, key=lambda pair: pair[0], default=(0, Target(lead)))[1]


def _is_level_with(geometry: Geometry, tracing: Tracing, point: QPointF, target: Target) -> bool:
    """A boundary is taken by its mask's side or on the trace. Blank paper only selects."""
    lead, wave, edge = target
    if not (wave and edge and (mark := wave.mark(lead))):
        return False
    if (panel := geometry.panel_at(point)) is None:
        return geometry.lane.top() <= point.y()
    track = tracks(geometry, lead, tracing.compared is not None)[1 + geometry.panels.index(panel)]
    box = track.box(geometry, wave.kind, mark)
    if box.top() - _ABOVE_A_MASK_PX <= point.y() <= box.bottom() + _ABOVE_A_MASK_PX:
        return True
    for index in geometry.order if lead is None else [lead]:
        level_mv = tracing.signal.voltage_mv(index, mark.at(edge))
        if (
            level_mv is not None
            and abs(geometry.y_of(panel, index, level_mv) - point.y()) < REACH_PX
        ):
            return True
    return False
