"""A trained model: arrays and JSON values, with its lineage."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgstudio.ecg.arrays import Floats
from ecgstudio.ecg.labels import Example


@dataclass(frozen=True, eq=False)
class Model:
    """What a method learned (`arrays`, `parameters`) and what it was learned from.

    `parent` is the id of the model that this one was adapted from. `training_set` is the
    fingerprint of the labelled examples. `seen` holds the fingerprint of every signal that it or
    an ancestor learned from, so that scores on those can be flagged.
    """

    method: str
    arrays: Mapping[str, NDArray[Any]]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    parent: str | None = None
    training_set: str = ""
    seen: tuple[str, ...] = ()
    scores: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def id(self) -> str:
        """A short digest of everything that decides the model's output."""
        digest = hashlib.sha256(json.dumps([self.method, self.parameters], sort_keys=True).encode())
        for name in sorted(self.arrays):
            digest.update(name.encode())
            digest.update(np.ascontiguousarray(self.arrays[name]).tobytes())
        return digest.hexdigest()[:12]


def signal_fingerprint(signal_mv: Floats) -> str:
    """A digest of the signal to the microvolt, whatever the order of its leads."""
    microvolts = np.rint(np.nan_to_num(signal_mv, nan=0, posinf=0, neginf=0) * 1000)
    leads = sorted(hashlib.sha256(lead.astype("<i4").tobytes()).digest() for lead in microvolts)
    return hashlib.sha256(b"".join(leads)).hexdigest()[:16]


def examples_fingerprint(examples: Iterable[Example]) -> str:
    """A digest of the signals and their labels, whatever their order."""
    digests = []
    for example in examples:
        labels = example.labels
        marks = [(lead, kind, *mark[:3]) for lead, kind, mark in labels.delineation.rows()]
        content = [signal_fingerprint(example.record.signal_mv), marks, labels.spans]
        digests.append(hashlib.sha256(json.dumps(content, default=int).encode()).digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:16]
