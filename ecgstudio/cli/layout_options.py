"""The options that describe a table or matrix, which reach a command as one `SignalLayout`."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

from typer import BadParameter, Option

from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.tasks.layouts import layout_from

_OPTIONS = {
    "leads": Annotated[
        str | None,
        Option(
            "--leads",
            metavar="I,II,-,...",
            help="The lead in each column of a table or matrix; - leaves a column out.",
        ),
    ],
    "gain": Annotated[
        float | None,
        Option("--gain", metavar="COUNTS_PER_MV", help="The counts in 1 mV, such as 200."),
    ],
    "offset": Annotated[
        float | None, Option("--offset", metavar="COUNTS", help="The number that stands for 0 mV.")
    ],
    "first_row": Annotated[
        int | None, Option("--first-row", metavar="N", help="The first row of samples, from 1.")
    ],
    "layout": Annotated[
        str | None,
        Option("--layout", metavar="NAME|FILE", help="A layout saved in the window, or its file."),
    ],
}


def with_layout_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes a `layout` the options from which it is made."""
    own = dict(signature(command).parameters)
    if own.pop("layout", None) is None:
        return command

    @wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _OPTIONS}
        saved = given.pop("layout")
        try:
            layout_from(**given)
        except EcgStudioError as error:
            raise BadParameter(str(error)) from None
        command(**arguments, layout=layout_from(saved, **given))

    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in _OPTIONS.items()
    ]
    # Typer reads the options from these two.
    vars(run)["__signature__"] = signature(command).replace(parameters=[*own.values(), *added])
    run.__annotations__ = {**command.__annotations__, **_OPTIONS}
    return run
