"""Detect the waves of many records on all cores, in order and in flat memory."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

from ecgstudio.core.model import Model
from ecgstudio.core.progress import SILENT, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.ecg.findings import Findings
from ecgstudio.ecg.spans import Span
from ecgstudio.formats.interface import ReadOptions
from ecgstudio.formats.writers.waves_csv import wave_lines
from ecgstudio.methods.detection import analysis_blocks, detect_blocks
from ecgstudio.tasks.sources import RecordSource, Sources

_BLOCKS_PER_TASK = 60
# Starting processes takes about as long as analysing this many records.
_FEWEST_FOR_PROCESSES = 40
_TASKS_AHEAD_PER_JOB = 3


class Detected(NamedTuple):
    """The CSV rows of one record or of a part of a long one, or the reason why there are none."""

    source: RecordSource
    lines: str
    messages: tuple[str, ...] = ()
    error: str | None = None
    n_blocks: int = 0
    first_block: int = 0


class _Analyst:
    def __init__(self, model: Model, options: ReadOptions) -> None:
        self.model = model
        self.sources = Sources(options)

    def analyse(self, source: RecordSource, first_block: int) -> Detected:
        try:
            recording = self.sources.recording(source)
            n_blocks = len(analysis_blocks(recording.n_samples, recording.fs_hz))
            run = range(first_block, min(first_block + _BLOCKS_PER_TASK, n_blocks))
            lines: list[str] = []
            parts = []
            for found in detect_blocks(self.model, recording, run):
                lines += wave_lines(source.name, found)
                parts.append(found.findings)
            findings = Findings.joined(parts).of_whole(Span(0, recording.n_samples))
            messages = (*recording.warnings, *findings.notes(recording.fs_hz))
        except EcgStudioError as error:
            return Detected(source, "", error=str(error))
        return Detected(source, "".join(lines), messages, None, n_blocks, first_block)


_process_analyst: _Analyst


def detect_sources(
    sources: Sequence[RecordSource],
    model: Model,
    options: ReadOptions,
    jobs: int | None = None,
    progress: Progress = SILENT,
) -> Iterator[Detected]:
    """Yield each record's rows in order. By default a large batch uses every core."""
    jobs = jobs or (_usable_cores() if len(sources) >= _FEWEST_FOR_PROCESSES else 1)
    analyst, executor = _Analyst(model, options), _executor(jobs, model, options)
    analyse = _analyse_in_process if jobs > 1 else analyst.analyse

    def submit(source: RecordSource, first_block: int) -> Future[Detected]:
        with _ctrl_c_blocked():
            return executor.submit(analyse, source, first_block)

    ahead, waiting = jobs * _TASKS_AHEAD_PER_JOB, iter(sources)
    running: deque[Future[Detected]] = deque()
    try:
        for done in range(len(sources)):
            running += (submit(one, 0) for one in islice(waiting, ahead - len(running)))
            first = running.popleft().result()
            yield first
            # Only the first part tells how long a record is.
            starts = iter(range(_BLOCKS_PER_TASK, first.n_blocks, _BLOCKS_PER_TASK))
            parts = deque(submit(first.source, n) for n in islice(starts, ahead))
            while parts:
                yield (part := parts.popleft().result())
                progress.update((done + part.first_block / first.n_blocks) / len(sources))
                parts += (submit(first.source, n) for n in islice(starts, 1))
            progress.update((done + 1) / len(sources))
    except BrokenProcessPool as error:
        raise EcgStudioError("A worker process ended early. Try again with --jobs 1.") from error
    finally:
        executor.shutdown(cancel_futures=True)
        analyst.sources.close()


def _executor(jobs: int, model: Model, options: ReadOptions) -> Executor:
    if jobs == 1:
        return ThreadPoolExecutor(1)
    # Spawning is the one start method that is safe on every platform.
    return ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), _start_process, (model, options)
    )


def _start_process(model: Model, options: ReadOptions) -> None:
    from threadpoolctl import threadpool_limits

    global _process_analyst
    _process_analyst = _Analyst(model, options)
    # Each process has a core to itself, and the parent alone answers Ctrl+C.
    threadpool_limits(1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed cannot stop its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A worker inherits this, and so cannot be interrupted while it is still importing."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _analyse_in_process(source: RecordSource, first_block: int) -> Detected:
    return _process_analyst.analyse(source, first_block)


def _usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
