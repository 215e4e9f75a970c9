"""Write results to standard output, write progress and notes to standard error, and name the exit statuses."""

import errno
import json
import logging
import math
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TextIO

import typer

from sosproofs_cli.option_groups import OptionGroup

if TYPE_CHECKING:
    from rich.console import Console

# Control characters other than the line feed, and the marks that reorder text: a terminal would obey them.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_ERASE_LINE = "\r\x1b[K"
# Off a terminal, progress that only counts on is shown this seldom.
COUNTING_SECONDS = 5
# A pipe has no width of its own, and rich's 80 columns would fold the tables.
PIPE_WIDTH = 120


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
    r"""Return text from outside with its control characters spelled out.

    >>> print(printable("red\x1b[31m"))
    red\x1b[31m
    """
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


class _Progress:
    """Progress on standard error: one line that a terminal rewrites in place, and otherwise a short log."""

    def __init__(self) -> None:
        self._shown, self._wording, self._time = False, "", 0.0

    def show(self, message: str) -> None:
        if sys.stderr is None:
            return
        if sys.stderr.isatty():
            line = _encodable(printable(message).replace("\n", " "), sys.stderr)[
                : shutil.get_terminal_size().columns - 1
            ]
            self.end()
            self._shown = True
            _to_stderr(typer.style(line, dim=True))
            return
        wording = re.sub(r"\d[\d.,e+-]*", "", message)
        if wording != self._wording or time.monotonic() - self._time > COUNTING_SECONDS:
            _tell(message)
            self._wording, self._time = wording, time.monotonic()

    def end(self) -> None:
        if self._shown:
            _to_stderr(_ERASE_LINE)
        self._shown, self._wording = False, ""


# There is one standard error, whoever writes to it.
_progress = _Progress()
end_progress = _progress.end


@dataclass(frozen=True)
class Output(OptionGroup):
    """A command's result as text or as one JSON object, and its progress."""

    as_json: Annotated[bool, typer.Option("--json", help="Write one JSON object to standard output.")] = False
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False

    def progress(self, message: str) -> None:
        """Show a line of progress. This is the callback that the libraries are given."""
        if not self.quiet:
            _progress.show(message)

    def finish(
        self, document: Mapping[str, Any], text: "str | bytes | Callable[[Console], None]", status: int = Status.SUCCESS
    ) -> NoReturn:
        """End the command with `document` under --json, and otherwise with plain `text` or what it draws.

        Bytes are the contents of a UTF-8 file. They go unchanged to a file or a pipe, whatever the locale is.
        """
        if self.as_json:
            _to_stdout(_json_text(document))
        elif isinstance(text, bytes) and hasattr(sys.stdout, "buffer") and not sys.stdout.isatty():
            _to_stdout(text)
        elif isinstance(text, bytes):
            _to_stdout(printable(text.decode().removesuffix("\n")))
        else:
            _to_stdout(printable(text) if isinstance(text, str) else _drawn(text))
        raise typer.Exit(int(status))

    def fail(self, message: str) -> None:
        """Report why there is no result. The status says so too, so a stream that fails as well changes nothing."""
        _tell(f"Error: {message}")
        if self.as_json:
            with suppress(OSError):
                _to_stdout(_json_text({"error": message}))


class NoteHandler(logging.Handler):
    """Shows the libraries' logged warnings on standard error, each once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._shown:
            self._shown.add(message)
            _tell(f"Note: {message}")


def _encodable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _tell(message: str) -> None:
    end_progress()
    _to_stderr(printable(message) + "\n")


def _to_stderr(text: str) -> None:
    """Write a message if that is possible. A full log must not cost the result."""
    if sys.stderr is None:
        return
    try:
        sys.stderr.write(_encodable(text, sys.stderr))
        sys.stderr.flush()
    except OSError:
        _abandon(sys.stderr)


def _to_stdout(content: str | bytes) -> None:
    """Write a line of text, or bytes as they are. If that fails there is no result, and the error says where."""
    end_progress()
    if sys.stdout is None:
        raise OSError(errno.EBADF, os.strerror(errno.EBADF), "standard output")
    try:
        if isinstance(content, bytes):
            sys.stdout.buffer.write(content)
        else:
            sys.stdout.write(_encodable(content, sys.stdout) + "\n")
        sys.stdout.flush()
    except OSError as error:
        _abandon(sys.stdout)
        raise OSError(error.errno, error.strerror, "standard output") from None


def _abandon(stream: TextIO) -> None:
    """Discard whatever else goes to a stream. Python would try its buffer again on exit, and change the status."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _json_text(document: Mapping[str, Any]) -> str:
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    """Turn arrays into lists, and infinity and NaN into null, which is all that JSON has for them."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _drawn(draw: Callable[["Console"], None]) -> str:
    from rich.console import Console

    width = None if (sys.stdout and sys.stdout.isatty()) or "COLUMNS" in os.environ else PIPE_WIDTH
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    with console.capture() as drawn:
        draw(console)
    return "\n".join(line.rstrip() for line in drawn.get().splitlines())
