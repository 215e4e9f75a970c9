"""Sets of options that several commands share, each declared once as a dataclass."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import typer

from sosproofs_cli.destinations import protect_inputs


class OptionGroup:
    """Marks a dataclass whose fields are Typer options."""


def option(metavar: str, description: str, *flags: str) -> typer.models.OptionInfo:
    """Return an option that takes a value, and has no default worth showing."""
    info: typer.models.OptionInfo = typer.Option(*flags, metavar=metavar, help=description, show_default=False)
    return info


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each `OptionGroup` parameter of a command, and hand the command the filled groups.

    Every command passes through here, so this is also where an output that would replace an input is refused.
    """
    parameters = inspect.signature(command, eval_str=True).parameters
    groups = {
        name: parameter.annotation
        for name, parameter in parameters.items()
        if inspect.isclass(parameter.annotation) and OptionGroup in parameter.annotation.__mro__
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    sets = [list(fields[name].values()) if name in groups else [parameter] for name, parameter in parameters.items()]
    # The help begins with what must be given, and with the options that belong with that.
    sets.sort(key=lambda together: all(parameter.default is not parameter.empty for parameter in together))
    flat = [parameter for together in sets for parameter in together]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        protect_inputs(values)
        filled = {name: group(**{field: values.pop(field) for field in fields[name]}) for name, group in groups.items()}
        command(**values, **filled)

    signature = inspect.Signature([parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat])
    run.__dict__["__signature__"] = signature
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
