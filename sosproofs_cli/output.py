"""What goes to standard output, what goes to standard error, and the exit statuses."""

import json
import logging
import math
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TextIO

import typer

from sosproofs_cli.option_groups import OptionGroup

if TYPE_CHECKING:
    from rich.console import Console

# Control characters other than the line feed, and the marks that reorder text: a terminal would obey them.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class Status(IntEnum):
    """Exit statuses. A fault of our own has its own, so that no script takes it for a refutation."""

    SUCCESS = 0
    FAILURE = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    FAULT = 70
    INTERRUPTED = 130
    BROKEN_PIPE = 141


VERDICT_STATUS = {"proved": Status.SUCCESS, "refuted": Status.FAILURE, "undecided": Status.UNDECIDED}


def printable(text: str) -> str:
    r"""Text from outside, with its control characters spelled out.

    >>> print(printable("red\x1b[31m"))
    red\x1b[31m
    """
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


@dataclass(frozen=True)
class Output(OptionGroup):
    """A command's result as text or as one JSON object, and its progress."""

    as_json: Annotated[bool, typer.Option("--json", help="Write one JSON object to standard output.")] = False
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False

    def progress(self, message: str) -> None:
        """The libraries' progress callback."""
        if not self.quiet:
            _write(message, sys.stderr, dim=True)

    def finish(
        self, document: Mapping[str, Any], text: "str | Callable[[Console], None]", status: int = Status.SUCCESS
    ) -> NoReturn:
        """End the command with `document` under --json, and otherwise with plain `text` or what it draws."""
        if self.as_json:
            _write_json(document)
        elif isinstance(text, str):
            _write(text, sys.stdout)
        else:
            text(_console())
        raise typer.Exit(int(status))

    def fail(self, message: str) -> None:
        """Report why there is no result."""
        _write(f"Error: {message}", sys.stderr)
        if self.as_json:
            _write_json({"error": message})


class NoteHandler(logging.Handler):
    """Shows the libraries' logged warnings on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        _write(f"Note: {record.getMessage()}", sys.stderr)


def _write(text: str, stream: TextIO, dim: bool = False) -> None:
    encoding = stream.encoding or "utf-8"
    safe = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    stream.write((typer.style(safe, dim=True) if dim and stream.isatty() else safe) + "\n")
    stream.flush()


def _write_json(document: Mapping[str, Any]) -> None:
    sys.stdout.write(json.dumps(_plain(document), indent=2, allow_nan=False) + "\n")
    sys.stdout.flush()


def _plain(value: Any) -> Any:
    """Arrays become lists. JSON has no infinity or NaN, so these become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _console() -> "Console":
    from rich.console import Console

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A pipe has no width of its own, and rich's 80 columns would fold the tables.
    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 120)
