"""A Dask cluster as a backend of joblib."""

import logging
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster
from joblib import ParallelBackendBase

from certificates import InputError

# Long enough for a busy scheduler to answer, and short enough to wait out a mistyped address.
CONNECT_SECONDS = 15


class ClusterBackend(ParallelBackendBase):  # type: ignore[misc]
    """Sends each task whole, so that the scheduler can run it again if its worker dies.

    joblib's own Dask backend scatters large arguments to the workers, where they die with them.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__(nesting_level=0)
        self.client = client
        self._pending: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        # joblib keeps the work of a single job in the caller, even if the one worker is a far larger machine.
        return 1 if n_jobs == 1 else max(2, sum(self.client.nthreads().values()))

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        future = self.client.submit(func, pure=False)
        self._pending.add(future)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> Any:
        self._pending.discard(future)
        try:
            return future.result()
        except KilledWorker as error:
            raise InputError(
                "The same task killed several of the cluster's workers. Give them more memory, or use fewer columns."
            ) from error
        except CancelledError as error:
            raise InputError("The cluster's scheduler stopped answering. Start it again, and run again.") from error

    def abort_everything(self, ensure_ready: bool = True) -> None:
        pending, self._pending = list(self._pending), set()
        self.client.cancel(pending)


@contextmanager
def cluster_backend(address: str, local_workers: int) -> Iterator[ClusterBackend]:
    """Connect to a scheduler. The address ``local`` starts one on this machine, and stops it afterwards."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}))
        scheduler = stack.enter_context(local_cluster(local_workers)) if address == "local" else address
        try:
            client = stack.enter_context(Client(scheduler, timeout=CONNECT_SECONDS))
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler with a worker answers at {address!r} ({error}). "
                "Give an address such as tcp://host:8786, or --cluster local."
            ) from error
        ours = version("sosproofs")
        for worker, theirs in client.run(version, "sosproofs", on_error="return").items():
            if theirs != ours:
                raise InputError(f"The worker at {worker} needs sosproofs {ours}, but answers: {theirs}. Install it.")
        yield ClusterBackend(client)


def local_cluster(workers: int) -> Any:
    """Worker processes of one thread each, which listen on the loopback interface only."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
        preload=[__name__],
    )


def dask_setup(worker: Any) -> None:
    """Dask calls this in each local worker. Ctrl-C reaches all of a terminal's processes, but is ours to answer."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
