"""Messages and progress bars. Both go to standard error, which leaves the output for results."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import typer

from ecgstudio.core.progress import Progress
from ecgstudio.ecg.words import count
from ecgstudio.formats.interface import OptionsNeeded
from ecgstudio.formats.readers.finding import Search

_SAME_FAILURES_TOLD = 20
_RECORDS_NAMED = 3
_DOCUMENTS_NAMED = 10
_MESSAGES_KEPT = 200


def tell(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Show a bar on a terminal, and nothing in a pipe or a log."""
    if not sys.stderr.isatty():
        yield Progress()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=1)
        yield Progress(
            lambda done, text: bar.update(task, completed=done, description=text), label=label
        )


class Remarks:
    """Failures, told at once, and warnings, told once each at the end with their records."""

    def __init__(self) -> None:
        self.failures = 0
        self._causes: Counter[str] = Counter()
        self._warnings: dict[str, tuple[list[str], int]] = {}
        self._last: set[tuple[str, str]] = set()

    def fail(self, error: object) -> None:
        """A file of many recordings may fail in the same way thousands of times."""
        self.failures += 1
        cause = error.cause if isinstance(error, OptionsNeeded) else str(error)
        self._causes[cause] += 1
        if self._causes[cause] <= _SAME_FAILURES_TOLD:
            tell(f"Error: {error}")
        elif self._causes[cause] == _SAME_FAILURES_TOLD + 1:
            tell("More records fail for the same reason, and are not named.")

    def warn(self, record: str, messages: Iterable[str]) -> None:
        # The parts of a long record repeat its warnings.
        self._last = {pair for pair in self._last if pair[0] == record}
        for message in messages:
            if (record, message) not in self._last:
                self._last.add((record, message))
                names, total = self._warnings.get(message, ([], 0))
                self._warnings[message] = ([*names, record][:_RECORDS_NAMED], total + 1)
        if len(self._warnings) > _MESSAGES_KEPT:
            self._flush()

    def passed_over(self, search: Search) -> None:
        """Tell of what was met in the folders besides records."""
        for failure in search.failures:
            self.fail(failure)
        if search.documents:
            named = ", ".join(map(str, search.documents[:_DOCUMENTS_NAMED]))
            more = ", …" if len(search.documents) > _DOCUMENTS_NAMED else ""
            files = count(len(search.documents), "file")
            tell(f"Note: left out {files} in no known ECG format: {named}{more}")

    def finish(self, summary: str = "") -> None:
        self._flush()
        if summary:
            tell(summary)
        if self.failures:
            tell(f"Not all was done: see the {count(self.failures, 'error')} above.")
            raise typer.Exit(1)

    def _flush(self) -> None:
        for message, (names, total) in self._warnings.items():
            more = f" and {total - len(names)} more" if total > len(names) else ""
            tell(f"Note ({', '.join(names)}{more}): {message}")
        self._warnings.clear()
