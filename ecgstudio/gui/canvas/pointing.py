"""What lies under the pointer."""

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QPointF

from ecgstudio.ecg.waves import Edge, Wave
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.masks import shown

REACH_PX = 7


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


def target_at(
    geometry: Geometry, waves: Sequence[Wave], point: QPointF, picked: int | None
) -> Target:
    lead, x = lead_at(geometry, point, picked), point.x()
    if x < geometry.left - 2 or point.y() >= geometry.paper.bottom():
        return Target(lead)
    edges, insides = [], []
    for wave in shown(geometry, waves):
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
    near = [(distance, target) for distance, target in edges if distance <= REACH_PX]
    return min(near or insides, key=lambda pair: pair[0], default=(0, Target(lead)))[1]
