"""What lies under the pointer."""

from typing import NamedTuple

from PySide6.QtCore import QPointF

from ecgstudio.ecg.waves import Edge, Wave
from ecgstudio.gui.paper.geometry import Geometry
from ecgstudio.gui.paper.masks import lead_tracks, shown
from ecgstudio.gui.paper.tracing import Tracing

REACH_PX = 7
# Where the pointer is while it is not over the view.
AWAY = QPointF(-1000, -1000)
_BEYOND_A_MASK_PX = 3


class Target(NamedTuple):
    """A lead, or None for all of them, and the wave and boundary there, if any."""

    lead: int | None
    wave: Wave | None = None
    edge: Edge | None = None


class Pointing(NamedTuple):
    """The pointer on a tracing. `picked` is the lead that is selected."""

    geometry: Geometry
    tracing: Tracing
    point: QPointF
    picked: int | None

    @property
    def sample(self) -> int:
        return self.geometry.sample_at(self.point.x())

    @property
    def lead(self) -> int | None:
        """The lane means all leads. Superimposed leads mean the picked one, or all if none is."""
        geometry, y = self.geometry, self.point.y()
        if (panel := geometry.panel_at(self.point)) is None:
            return None
        if geometry.display.layout.has_one_panel and self.point.x() < geometry.left:
            boxes = geometry.name_boxes().items()
            return next((lead for lead, box in boxes if box.top() <= y < box.bottom()), None)
        return self.picked if panel.lead is None else panel.lead

    @property
    def is_on_name(self) -> bool:
        """Whether it is in the margin that names the leads, or on a later column's name."""
        if self.point.x() < self.geometry.left - 2:
            return self.point.y() < self.geometry.paper.bottom()
        panel = self.geometry.panel_at(self.point)
        return panel is not None and self.geometry.name_box(panel).contains(self.point)

    @property
    def target(self) -> Target:
        """The nearest boundary within reach, or else the narrowest wave at this time."""
        geometry, lead, x = self.geometry, self.lead, self.point.x()
        if self.is_on_name or self.point.y() >= geometry.paper.bottom():
            return Target(lead)
        edges, insides = [], []
        for wave in shown(geometry, self.tracing.markup.waves):
            mark = wave.mark(lead) or wave.overall
            left, right = geometry.x_of(mark.onset), geometry.x_of(mark.offset)
            if inside := left <= x <= right:
                insides.append((right - left, Target(lead, wave)))
            # Of two boundaries at one place, the pointer takes that of the wave on its own side.
            bias = -0.5 if inside else 0
            to_onset, to_offset = abs(x - left) + (x > right), abs(x - right) + (x < left)
            for distance, edge in ((to_onset + bias, Edge.ONSET), (to_offset + bias, Edge.OFFSET)):
                if distance <= REACH_PX and self._is_level_with(wave, edge):
                    edges.append((distance, Target(lead, wave, edge)))
        return min(edges or insides, key=lambda pair: pair[0], default=(0, Target(lead)))[1]

    def _is_level_with(self, wave: Wave, edge: Edge) -> bool:
        """A boundary is taken by its mask's side or on the trace. Blank paper only selects."""
        geometry, lead, y = self.geometry, self.lead, self.point.y()
        if (mark := wave.mark(lead)) is None:
            return False
        if (panel := geometry.panel_at(self.point)) is None:
            return geometry.lane.top() <= y
        track = lead_tracks(geometry, self.tracing, lead)[geometry.panels.index(panel)]
        box = track.box(geometry, wave.kind, mark)
        if box.top() - _BEYOND_A_MASK_PX <= y <= box.bottom() + _BEYOND_A_MASK_PX:
            return True
        for index in geometry.order if lead is None else [lead]:
            level_mv = self.tracing.signal.voltage_mv(index, mark.at(edge))
            if level_mv is not None and abs(geometry.y_of(panel, index, level_mv) - y) < REACH_PX:
                return True
        return False
