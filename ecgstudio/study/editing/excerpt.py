"""The part of a record that a reader has in view, and the writing of changes to it."""

from functools import cached_property

from ecgstudio.core.families import BeatMatcher
from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.markup import Markup
from ecgstudio.ecg.spans import Span, union
from ecgstudio.ecg.waves import Wave
from ecgstudio.study.annotations.reviewer import Reviewer
from ecgstudio.study.annotations.shown import reader_view
from ecgstudio.study.editing.correction import Refused
from ecgstudio.study.storage.detections import block_models
from ecgstudio.study.storage.layers import RecordLayers
from ecgstudio.study.storage.packing import pack

# A screen that starts this near to what is approved joins it.
JOIN_S = 0.1


class CachedSignal:
    """A `Recording` that keeps one span in memory, since gestures read it many times."""

    def __init__(self, layers: RecordLayers, span: Span) -> None:
        self._record = record = layers.record
        self.name, self.fs_hz, self.leads = record.name, record.fs_hz, record.leads
        self.n_samples, self.warnings = record.n_samples, record.warnings
        self.span = span
        self.is_complete = record.stored_samples >= span.stop
        self._signal_mv = record.read(*span)

    def read(self, start: int, stop: int) -> Floats:
        if self.span.start <= start and stop <= self.span.stop:
            return self._signal_mv[:, start - self.span.start : stop - self.span.start]
        return self._record.read(start, stop)


class Excerpt:
    """The blocks in view (`scope`) and one more on each side (`bounds`), as one reader sees them.

    Edits start from `markup` and not from the database, so what gets saved is what was shown, even
    if a new model has been over the record meanwhile.
    """

    def __init__(
        self,
        layers: RecordLayers,
        reviewer: Reviewer,
        numbers: range,
        earlier: "Excerpt | None" = None,
    ) -> None:
        self._layers = layers
        self.numbers = numbers
        self.scope = layers.span_of(numbers)
        self.loaded = layers.numbers(self.scope, margin=1)
        self.bounds = layers.span_of(self.loaded)
        # Read first: a block that is analysed a moment later counts as pending, not as empty.
        self.models = block_models(layers, reviewer.detection, self.loaded)
        self._key = reviewer.key
        self.owned: dict[int, bytes | None] = dict(layers.packed(reviewer.key, self.loaded))
        self.markup = reader_view(layers, reviewer, self.loaded)
        if earlier and earlier.bounds == self.bounds and earlier.signal.is_complete:
            self.signal: CachedSignal = earlier.signal
        else:
            self.signal = CachedSignal(layers, self.bounds)

    @cached_property
    def matcher(self) -> BeatMatcher:
        return BeatMatcher(self.signal, self.scope)

    @property
    def is_pending(self) -> bool:
        """Whether part of the view still waits for its detection."""
        return not all(number in self.models or number in self.owned for number in self.numbers)

    @property
    def is_overtaken(self) -> bool:
        """Whether a merge or another program has changed the reader's own blocks since."""
        return self._layers.packed(self._key, self.loaded) != self.owned

    def whole_waves_of(self, view: Span) -> Span:
        """Shrink a span so that it cuts no wave, except where it joins what is approved."""
        slack, approved = round(JOIN_S * self.signal.fs_hz), self.markup.covered
        joins_before = [s.stop for s in approved if s.start <= view.start <= s.stop + slack]
        joins_after = [s.start for s in approved if s.start - slack <= view.stop <= s.stop]
        start, stop = min([view.start, *joins_before]), max([view.stop, *joins_after])
        for busy in union(wave.extent for wave in self.markup.waves):
            if busy.start < start < busy.stop and not joins_before:
                start = busy.stop
            if busy.start < stop < busy.stop and not joins_after:
                stop = busy.start
        return Span(start, stop) if start < stop else view

    def changed_blocks(self, markup: Markup) -> dict[int, bytes | None]:
        """Return the packed blocks in which `markup` differs from the one shown."""
        contents: dict[int, bytes | None] = {}
        if self._overhanging(markup) != self._overhanging(self.markup):
            raise Refused("Scroll to that wave to change it.")
        for number in self.loaded:
            block = self._layers.blocks[number]
            if (after := markup.within(block)) != self.markup.within(block):
                if number not in self.models and number not in self.owned:
                    raise Refused("This stretch is still being analysed. Try again in a moment.")
                contents[number] = pack(after)
        return contents

    def _overhanging(self, markup: Markup) -> list[Wave]:
        """The waves that reach into blocks that are not loaded."""
        start, stop = self.bounds
        return [w for w in markup.waves if w.extent.start < start or w.extent.stop > stop]

    def show(self, markup: Markup, saved: dict[int, bytes | None]) -> None:
        self.markup = markup
        self.owned = {n: one for n, one in (self.owned | saved).items() if one is not None}
