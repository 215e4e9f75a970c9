"""The worker process. It talks only to its parent, over its own pipes, and ends when they close."""

import os
import pickle
import queue
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from typing import IO, Any

from certificates import InputError
from sosproofs.limits import Limits

# A worker that is deep in a solver cannot see its parent die. An alarm ends it this many seconds after the limit.
ORPHAN_SECONDS = 5
# The search imports these only when it needs them. They are half of the time that a first answer can take.
SLOW_IMPORTS = ("scipy.optimize",)


def serve(preload: bool) -> None:
    """Say when ready, and then answer each request."""
    # Whatever a solver prints must reach neither the pipe nor the user.
    incoming, pipe, nowhere = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 1)
    # On Windows a library inspects the standard input as it loads, and would hang while a thread waits to read from it.
    os.dup2(nowhere, 0)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    for name in ("sosproofs.prover.search", *SLOW_IMPORTS * preload):
        import_module(name)
    os.dup2(nowhere, 2)
    alarm = getattr(signal, "alarm", lambda seconds: 0)
    send("ready", pipe)
    while True:
        task, subject, options, seconds = requests.get()
        alarm(max(0, int(seconds)) + ORPHAN_SECONDS)
        send(_answer(task, subject, options, seconds, lambda news: send(("report", news), pipe)), pipe)
        alarm(0)


def _listen(incoming: IO[bytes], requests: "queue.SimpleQueue[Any]") -> None:
    try:
        for request in messages(incoming):
            requests.put(request)
    finally:
        os._exit(0)


def _answer(
    task: str, subject: Any, options: Limits, seconds: float, report: Callable[[object], None]
) -> tuple[str, object]:
    from sosproofs.limits import Deadline
    from sosproofs.sdp.solvers import require_solver

    try:
        deadline = Deadline(time.monotonic() + seconds, options.solver)
        require_solver(options.solver)
        package, _, function = task.rpartition(".")
        search = import_module(f"sosproofs.{package or 'prover'}.search")
        return "result", getattr(search, function)(subject, options, deadline, report)
    except InputError as error:
        return "refusal", str(error)
    except MemoryError:
        return "memory", ""
    except Exception:
        return "fault", f"The search failed:\n{traceback.format_exc()}"


def send(message: object, pipe: IO[bytes]) -> None:
    """Write one message."""
    pipe.write(pickle.dumps(message))
    pipe.flush()


def messages(pipe: IO[bytes]) -> Iterator[Any]:
    """Yield each message, until the other end closes or dies."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)  # noqa: S301 - both ends of the pipe are this module
