"""Running a search in another process, which is the only way to stop a solver or flint at the time limit.

The process is kept for the next search, so its start-up is paid once. It is a plain subprocess: `multiprocessing` would
import the caller's script again, and cannot start from a daemon.
"""

import atexit
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from certificates import InputError
from sosproofs.limits import Limits
from sosproofs.prover.results import OUT_OF_TIME
from sosproofs.prover.serving import messages, send

Result = TypeVar("Result")

# A search watches the clock itself. It is killed if it has not answered this many seconds after the limit.
GRACE = 0.25

OUT_OF_MEMORY = "The search process ran out of memory. A lower maximum degree needs less."
STARTING = "Time ran out while the search process was starting, which takes about a second: raise the time limit."

# Ctrl-C reaches the whole process group. The parent handles it, so the worker ignores it from its first line.
_SCRIPT = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); from {} import serve; serve(preload={})"

# By process id, since a forked child must not talk to its parent's workers.
_idle: dict[int, list["_Worker"]] = {}


# The folder that holds this project's packages, and the folder in which the user's program started.
_PACKAGES, _FIRST_FOLDER = Path(__file__).resolve().parents[2], Path(os.curdir).resolve()


def _import_path() -> list[str]:
    """Return this process's import path without the user's folders, whose files could shadow the worker's modules."""
    script = getattr(sys.modules["__main__"], "__file__", None)
    own = {_FIRST_FOLDER, Path(os.curdir).resolve(), *([Path(script).resolve().parent] if script else [])}
    kept = [entry for entry in map(Path, sys.path) if entry.is_absolute() and entry.resolve() not in own]
    # The packages may themselves be in one of those folders, as in a checkout that is not installed.
    if _PACKAGES not in map(Path.resolve, kept):
        kept.insert(0, _PACKAGES)
    return list(map(str, kept))


class _Worker:
    def __init__(self, preload: bool) -> None:
        # Small matrices gain nothing from threads, and two BLAS libraries would fight over the cores.
        environment = {
            "OPENBLAS_NUM_THREADS": "1",
            **os.environ,
            "PYTHONPATH": os.pathsep.join(_import_path()),
        }
        command = [sys.executable, "-P", "-c", _SCRIPT.format(send.__module__, preload)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self.requests = cast(IO[bytes], self.process.stdin)
        self.answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.is_ready = threading.Event()
        threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            for message in messages(pipe):
                if self.is_ready.is_set():
                    self.answers.put(message)
                self.is_ready.set()
        self.answers.put(("died" if self.is_ready.is_set() else "fault", "The search process could not start."))
        self.is_ready.set()

    def cause_of_death(self, earlier_kills: int) -> str:
        """Say how the process ended, given the `_kills_for_memory` from before its search."""
        status = self.process.wait()
        cause = {-number: number.name for number in signal.Signals}.get(status, f"status {status}")
        if cause == "SIGKILL" and _kills_for_memory() > earlier_kills:
            return OUT_OF_MEMORY
        return (
            f"The search process died with {cause}. If nothing stopped it on purpose, another solver may get further."
        )

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.requests.close()


def _kills_for_memory() -> int:
    """Count the processes that Linux has killed for lack of memory. Other systems make an allocation fail instead."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/vmstat").read_text(encoding="ascii").partition("oom_kill ")[2].split()[0])
    return 0


def run(
    task: str, subject: Any, options: Limits, progress: Callable[[str], None] | None, empty: Callable[..., Result]
) -> Result:
    """Call ``search.<task>(subject, options, effort, report)``, in `prover` unless the task names another package.

    If that overruns or dies, the answer is the last result that it reported, or else ``empty(note=why)``.
    """
    idle = _idle.setdefault(os.getpid(), [])
    deadline = options.end
    worker, reusable, earlier_kills = _take(idle), False, _kills_for_memory()
    so_far: Any = None
    try:
        if reusable := not worker.is_ready.wait(deadline - time.monotonic()):
            return empty(note=STARTING)
        # A pipe to a process that has died gives BrokenPipeError, or on Windows a plain OSError.
        with suppress(OSError):
            send((task, subject, options, deadline - time.monotonic()), worker.requests)
        while True:
            kind, content = worker.answers.get(timeout=max(0, deadline + GRACE - time.monotonic()))
            reusable = kind in ("result", "refusal")
            if kind == "result":
                return cast(Result, content)
            if kind in ("died", "memory"):
                note = OUT_OF_MEMORY if kind == "memory" else worker.cause_of_death(earlier_kills)
                return empty(note=note) if so_far is None else cast(Result, replace(so_far, note=note))
            if kind != "report":
                raise InputError(content) if kind == "refusal" else RuntimeError(content)
            if not isinstance(content, str):
                so_far = content
            elif progress is not None:
                progress(content)
    except queue.Empty:
        # Under short limits, a worker that loaded its solvers on demand could be killed in that import every time.
        idle.append(_Worker(preload=True))
        return empty(note=OUT_OF_TIME) if so_far is None else cast(Result, so_far)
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
    return _Worker(preload=False)


@atexit.register
def _stop_workers() -> None:
    for worker in _idle.pop(os.getpid(), []):
        worker.stop()
