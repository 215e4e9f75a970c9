"""The entry point: find the commands, run one, and turn every way of ending into an exit status."""

import atexit
import gc
import importlib
import logging
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Annotated

import typer

from sosproofs_cli import commands
from sosproofs_cli.output import NoteHandler, Output, Status, end_progress

# The order of the list under --help: by job, and not by alphabet. Any other command follows these.
COMMAND_ORDER = (
    "demo",
    "fit",
    "select",
    "predict",
    "tighten",
    "sensitivity",
    "audit",
    "certify",
    "prove",
    "bound",
    "solve",
    "lemma",
    "verify",
    "export",
)
# Imports make many objects and no garbage. At Python's own threshold, looking for it slows every start.
OBJECTS_PER_COLLECTION = 100_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if arguments is None:
        # The process ends with this command, and need not search all that it imported for garbage first.
        atexit.register(gc.freeze)
        # Worker processes are started with `python -m`, which would otherwise import from the user's folder.
        os.environ["PYTHONSAFEPATH"] = "1"
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    output = Output(as_json="--json" in arguments)
    try:
        with _process_hooks():
            status = (
                _application(arguments[0])(arguments, prog_name="sosproofs", standalone_mode=False) or Status.SUCCESS
            )
    except (KeyboardInterrupt, typer.Abort):
        status = Status.INTERRUPTED
    except SystemExit:
        # Typer exits with 1, our status for a refutation, when the reader of the output has gone.
        status = Status.BROKEN_PIPE
    except Exception as error:
        message, status = _explain(error)
        if status == Status.FAULT and os.environ.get("SOSPROOFS_DEBUG"):
            raise
        output.fail(message)
    if status == Status.INTERRUPTED:
        output.fail("Interrupted.")
    return int(status)


@contextmanager
def _process_hooks() -> Iterator[None]:
    """Show logged warnings as notes, and treat a request to terminate as Ctrl-C, which cleans up."""
    with ExitStack() as stack:
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(OBJECTS_PER_COLLECTION)
        stack.callback(end_progress)
        notes = NoteHandler()
        logging.getLogger().addHandler(notes)
        stack.callback(logging.getLogger().removeHandler, notes)
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        yield


def _application(first_word: str) -> typer.Typer:
    # Plain help: it costs no import of rich, and leaves the brackets of formulas alone.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_top_level)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    # A command with a module of its own name does not wait for the others to load.
    for name in [first_word] if first_word in found else sorted(found, key=(*COMMAND_ORDER, *found).index):
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    for command in app.registered_commands:
        # Left to itself, the list of commands cuts a summary short where it could wrap it.
        command.short_help = (command.help or command.callback.__doc__ or "").strip().partition("\n")[0]
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"sosproofs {version('sosproofs')}")
        raise typer.Exit


def _top_level(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Exact sum-of-squares proofs, certified moments, and audited list-decodable regression.

    Exit status: 0 proved or valid, 1 refuted or invalid, 2 bad input, 3 undecided. Start with: sosproofs demo
    """


def _explain(error: Exception) -> tuple[str, Status]:
    from certificates import InputError

    if isinstance(error, InputError):
        return str(error), Status.BAD_INPUT
    # Typer's usage errors have no public base class that all its releases share.
    if hasattr(error, "format_message"):
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "sosproofs"
        return f"{error.format_message()} (see '{command} --help')", Status.BAD_INPUT
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}.", Status.BAD_INPUT
    if isinstance(error, MemoryError):
        return "Out of memory. Give a smaller table or problem, or use a machine with more memory.", Status.BAD_INPUT
    return (
        f"A fault in sosproofs itself ({type(error).__name__}: {error}). SOSPROOFS_DEBUG=1 shows where.",
        Status.FAULT,
    )
