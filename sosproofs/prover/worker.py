"""Running a search in another process, which is the only way to stop a solver or flint at the time limit.

The process is kept for the next search, so its start-up is paid once. It talks only to its parent, over its own pipes.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import IO, Any, TypeVar

from certificates import InputError
from sosproofs.prover.options import Options

Result = TypeVar("Result")

# A search watches the clock itself. It is killed if it has not answered this many seconds after the limit.
GRACE = 0.25
# A worker whose parent has died ends itself this many seconds after the limit.
ORPHAN_SECONDS = 5
# The longest wait that every platform's timers accept, which is about three weeks.
LONGEST_WAIT = 2e6

DIED = "The search process died, most likely for lack of memory."

_idle: dict[int, list["_Worker"]] = {}


class _Worker:
    def __init__(self, is_replacement: bool = False) -> None:
        # Small matrices gain nothing from threads, and two BLAS libraries would fight over the cores.
        environment = {
            "OPENBLAS_NUM_THREADS": "1",
            **os.environ,
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.is_replacement, self.is_ready = is_replacement, threading.Event()
        threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, pickle.UnpicklingError):
            _receive(pipe)
            self.is_ready.set()
            while True:
                self.messages.put(_receive(pipe))
        self.messages.put(("died" if self.is_ready.is_set() else "fault", "The search process could not start."))
        self.is_ready.set()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()  # type: ignore[union-attr]


def run(task: str, subject: Any, options: Options, progress: Callable[[str], None] | None, so_far: Result) -> Result:
    """Call ``search.<task>(subject, options, effort, report)``. If it overruns, return the last result it reported.

    Like an import, starting a new process is not counted against the limit. Replacing a killed one is.
    """
    idle = _idle.setdefault(os.getpid(), [])
    worker, started, reusable = _take(idle), time.monotonic(), False
    limit = min(float(options.time_limit), LONGEST_WAIT) - (started - options.created)
    try:
        if reusable := not worker.is_ready.wait(limit if worker.is_replacement else None):
            return so_far
        deadline = (started if worker.is_replacement else time.monotonic()) + limit
        with suppress(BrokenPipeError):
            _send((task, subject, options, deadline - time.monotonic()), worker.process.stdin)
        while True:
            kind, content = worker.messages.get(timeout=max(0, deadline + GRACE - time.monotonic()))
            reusable = kind in ("result", "refusal")
            if kind == "result":
                return content  # type: ignore[no-any-return]
            if kind == "died":
                return replace(so_far, note=DIED) if hasattr(so_far, "note") else so_far  # type: ignore[type-var]
            if kind != "report":
                raise InputError(content) if kind == "refusal" else RuntimeError(content)
            if not isinstance(content, str):
                so_far = content
            elif progress is not None:
                progress(content)
    except queue.Empty:
        idle.append(_Worker(is_replacement=True))
        return so_far
    finally:
        if reusable:
            idle.append(worker)
        else:
            worker.stop()


def _take(idle: list[_Worker]) -> _Worker:
    with suppress(IndexError):
        while (worker := idle.pop()).process.poll() is not None:
            worker.stop()
        return worker
    return _Worker()


@atexit.register
def stop_workers() -> None:
    """End this process's idle workers."""
    for worker in _idle.pop(os.getpid(), []):
        worker.stop()


def serve() -> None:
    """The worker's loop."""
    # The parent handles an interrupt, and whatever a solver prints must reach neither the pipe nor the user.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe, nowhere = os.fdopen(os.dup(1), "wb"), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    search = import_module("sosproofs.prover.search")
    from sosproofs.sdp.solvers import Effort, require_solver

    os.dup2(nowhere, 2)
    alarm = getattr(signal, "alarm", lambda seconds: 0)
    with suppress(EOFError, BrokenPipeError):
        _send("ready", pipe)
        while True:
            task, subject, options, seconds = _receive(sys.stdin.buffer)
            alarm(max(0, int(seconds)) + ORPHAN_SECONDS)
            try:
                effort = Effort(options.solver, time.monotonic() + seconds)
                require_solver(options.solver)
                answer = (
                    "result",
                    getattr(search, task)(subject, options, effort, lambda news: _send(("report", news), pipe)),
                )
            except InputError as error:
                answer = "refusal", str(error)
            except MemoryError:
                answer = "died", ""
            except Exception:
                answer = "fault", f"The search failed:\n{traceback.format_exc()}"
            _send(answer, pipe)
            alarm(0)


def _send(message: object, pipe: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _receive(pipe: IO[bytes]) -> Any:
    return pickle.load(pipe)  # noqa: S301 - both ends of the pipe are this module
