"""The commands: thin wrappers over the calls that the window makes."""

from collections.abc import Sequence

from ecgstudio.cli import interrupts


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exit with 1 on bad input, 2 on bad usage and 3 on a fault of our own."""
    with interrupts.exiting_at_once():
        from ecgstudio.cli.app import run

        with interrupts.unwinding():
            run(arguments)
