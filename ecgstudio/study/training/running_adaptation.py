"""A model's adaptation to a set of records that changes, at a cost that follows the change."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.core.progress import Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.methods.interface import NO_SIGNAL, TrainingOptions
from ecgstudio.methods.training import adaptation_of, fingerprints_of
from ecgstudio.study.storage.records import has_record
from ecgstudio.study.training.examples import Piece
from ecgstudio.study.training.members import Member

# A share takes about 150 kB. Older ones are worked out again from their labels when needed.
_SHARES_KEPT = 200


class _Learned(NamedTuple):
    member: Member
    pieces: list[Piece]
    fingerprints: set[str]


class RunningAdaptation:
    """Holds the sums of the members that `update` was last given. Cancel leaves them consistent."""

    _model: Model | None
    _n_shares: int

    def __init__(self, parent: Model, options: TrainingOptions) -> None:
        self.parent, self.options = parent, options
        self._start()

    def update(self, members: Sequence[Member], progress: Progress) -> None:
        wanted = {member.record.id: member for member in members}
        gone = [
            one for key, one in self._learned.items() if not _is_same(one.member, wanted.get(key))
        ]
        if not all(has_record(one.member.record.database, one.member.record.id) for one in gone):
            # Without its signal, a record's share cannot be worked out to take it back.
            self._start()
            gone = []
        for one in progress.part(0.0, 0.1).each(gone):
            self._change(one, self._shares(one.pieces, progress), -1)
        for member in progress.part(0.1, 1.0).each(
            [m for m in members if m.record.id not in self._learned]
        ):
            pieces = member.pieces()
            seen = {name for piece in pieces for name in fingerprints_of(piece.load())}
            self._change(_Learned(member, pieces, seen), self._shares(pieces, progress), 1)

    def model(self, progress: Progress) -> Model:
        if not self._n_shares:
            raise EcgStudioError(NO_SIGNAL)
        if self._model is None:
            seen = tuple(sorted({*self.parent.seen, *+self._seen}))
            self._model = replace(self._sums.solve(progress), parent=self.parent.id, seen=seen)
        return self._model

    def model_without(self, fingerprints: Collection[str], progress: Progress) -> Model:
        """Return the model that the other records give, with every choice made from those alone."""
        left_out = [
            one for one in self._learned.values() if not one.fingerprints.isdisjoint(fingerprints)
        ]
        if not left_out:
            return self.model(progress)
        shares = [share for one in left_out for share in self._shares(one.pieces, progress)]
        seen = self._seen - Counter(name for one in left_out for name in one.fingerprints)
        model = self._sums.solve(progress, shares)
        return replace(model, parent=self.parent.id, seen=tuple(sorted({*self.parent.seen, *seen})))

    def _start(self) -> None:
        sums = self._sums = adaptation_of(self.parent, self.options)
        self._share_of = lru_cache(_SHARES_KEPT)(lambda piece: sums.share_of(piece.load()))
        self._learned: dict[int, _Learned] = {}
        self._seen: Counter[str] = Counter()
        self._model, self._n_shares = None, 0

    def _shares(self, pieces: Sequence[Piece], progress: Progress) -> list[Any]:
        shares = []
        for piece in pieces:
            progress.check()
            shares.append(self._share_of(piece))
        return list(filter(None, shares))

    def _change(self, one: _Learned, shares: Sequence[Any], sign: int) -> None:
        for share in shares:
            self._sums.add(share, sign)
        self._seen.update(dict.fromkeys(one.fingerprints, sign))
        self._model, self._n_shares = None, self._n_shares + sign * len(shares)
        if sign > 0:
            self._learned[one.member.record.id] = one
        else:
            del self._learned[one.member.record.id]


def _is_same(old: Member, new: Member | None) -> bool:
    return new is not None and (old.packed, old.subject) == (new.packed, new.subject)
