"""Which records, and how many variations of each, a pass of training sees."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from ecgstudio.core.learner import cancel_only
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.labels import Example, Labels
from ecgstudio.methods.lssvm.trace import Trace
from ecgstudio.methods.lssvm.training.augmentation import splice_variation, variations
from ecgstudio.methods.lssvm.training.noise import Rng
from ecgstudio.methods.lssvm.training.targets import Labelled, Targets, labelled_trace

_FEWEST_VARIATIONS = 40
# More records of one convention than this share out the rows and variations that these would get.
_RECORDS_AT_FULL_WEIGHT = 160
_FEW_LEADS = 3


class Convention(Enum):
    """How a record's labels treat its leads."""

    PER_LEAD = auto()
    GLOBAL = auto()
    # With so few leads, one mark for all says little about what a reader does with twelve.
    FEW_LEADS = auto()


class SamplingPlan(NamedTuple):
    """How many variations and rows one pass of training takes from each record.

    `rows` is the share of a record's rows that is used, and `varied_rows` of a variation's.
    `growth` is how many times the work may grow with records beyond the first 160.
    """

    variations: int
    recomposed_share: float
    rows: float = 1.0
    varied_rows: float = 1.0
    growth: float = 1.0
    changing_share: float = 0.2
    spliced_share: float = 0.0


class Sample(NamedTuple):
    trace: Trace
    targets: Targets
    row_share: float
    is_varied: bool


class Sampler:
    """Yields records and their variations in random order, thinning a convention with many."""

    def __init__(self, examples: Sequence[Example], progress: Progress) -> None:
        self._examples = examples
        self._conventions = [convention_of(example.labels) for example in progress.each(examples)]
        self.counts = Counter(self._conventions)

    def samples(
        self,
        plan: SamplingPlan,
        rng: Rng,
        progress: Progress,
        only: Collection[Convention] = tuple(Convention),
    ) -> Iterator[Sample]:
        numbers = [number for number, one in enumerate(self._conventions) if one in only]
        checks, previous = cancel_only(progress), None
        for number in progress.each(rng.permutation(numbers).tolist()):
            if not (labelled := labelled_trace(self._examples[number])):
                continue
            peers = self.counts[self._conventions[number]]
            weight = min(plan.growth * _RECORDS_AT_FULL_WEIGHT / peers, 1)
            yield Sample(*labelled, weight * plan.rows, False)
            count = int(weight * plan.variations + rng.random())
            count = max(count, _FEWEST_VARIATIONS // len(numbers))
            for varied in variations(
                *labelled, count, plan.recomposed_share, plan.changing_share, rng
            ):
                checks.update(0)
                yield Sample(*varied, plan.varied_rows, True)
            if rng.random() < plan.spliced_share and previous and _same_leads(previous, labelled):
                yield Sample(*splice_variation(previous, labelled, rng), plan.varied_rows, True)
            previous = labelled


def convention_of(labels: Labels) -> Convention:
    waves = labels.delineation.waves
    if any(len({(mark.onset, mark.offset) for mark in wave.present}) > 1 for wave in waves):
        return Convention.PER_LEAD
    most_leads = max((len(wave.present) for wave in waves), default=0)
    return Convention.GLOBAL if most_leads > _FEW_LEADS else Convention.FEW_LEADS


def _same_leads(first: Labelled, second: Labelled) -> bool:
    return first[0].names == second[0].names
