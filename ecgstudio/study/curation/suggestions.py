"""Which records to review next, so that the model learns the most."""

import numpy as np

from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.study.curation.profiles import unpacked_profiles
from ecgstudio.study.storage.database import Database
from ecgstudio.study.storage.figures import Viewer, profiled_records
from ecgstudio.study.storage.layers import Status

# A record this far from all others is simply new. Further would favour mere noise.
_NEW_AT = 2.0
# Only the most doubtful are weighed, which keeps a large study quick.
_MOST_WEIGHED = 2000


def suggest_records(
    database: Database, viewer: Viewer, count: int, progress: Progress = SILENT
) -> list[int]:
    """Pick unreviewed records, each with the greatest product of doubt and novelty.

    Novelty is the distance to the nearest record that is approved or already picked.
    """
    records = profiled_records(database, viewer)
    waiting = [one for one in records if one.status in (Status.NEW, Status.IN_PROGRESS)]
    waiting = sorted(waiting, key=lambda one: -(one.doubt or 0))[:_MOST_WEIGHED]
    profiles = unpacked_profiles([one.profile for one in waiting])
    doubts = np.array([max(one.doubt or 0, 1e-3) for one in waiting])
    novelty = np.full(len(waiting), _NEW_AT)
    approved = unpacked_profiles([one.profile for one in records if one.status == Status.APPROVED])
    for row in progress.each(range(len(approved))):
        novelty = np.minimum(novelty, np.linalg.norm(profiles - approved[row], axis=1))
    picked: list[int] = []
    for _ in range(min(count, len(waiting))):
        worth = doubts * novelty
        worth[picked] = -1
        picked.append(best := int(worth.argmax()))
        novelty = np.minimum(novelty, np.linalg.norm(profiles - profiles[best], axis=1))
    return [waiting[index].id for index in picked]
