"""Who is reading, and how."""

from collections.abc import Sequence
from typing import NamedTuple

from ecgstudio.study.annotations.label_rules import leading_layer
from ecgstudio.study.storage.layers import (
    ADJUDICATED,
    BLIND_MACHINE,
    MACHINE,
    LayerInfo,
    LayerKey,
    Role,
)


class Reviewer(NamedTuple):
    """Who is reading, and how.

    A blind reader starts from the blind detection alone. An adjudicator writes the adjudicated
    version, starting from the layer that is named.
    """

    reader: str
    blind: bool = False
    adjudicating_from: LayerKey | None = None
    adjudicating_against: LayerKey | None = None

    @classmethod
    def of(cls, key: LayerKey) -> "Reviewer":
        return cls("", adjudicating_from=key) if key == ADJUDICATED else cls(key.name)

    @property
    def detection(self) -> LayerKey:
        return BLIND_MACHINE if self.blind else MACHINE

    def is_shown(self, key: LayerKey) -> bool:
        return key == self.key or (key.role is Role.REFERENCE and not self.blind)

    @property
    def key(self) -> LayerKey:
        return ADJUDICATED if self.adjudicating_from else LayerKey(Role.READER, self.reader)


def leading_reviewer(infos: Sequence[LayerInfo]) -> Reviewer:
    """Return whoever's reading stands for a record, or else somebody who has not read it."""
    leading = leading_layer(infos)
    return Reviewer.of(leading.key) if leading else Reviewer("")
