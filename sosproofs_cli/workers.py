"""The cores or the cluster that a command's parallel work runs on."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from certificates import InputError
from sosproofs_cli.options import Workers

# Long enough for a busy scheduler to answer, and short enough to wait out a mistyped address.
CONNECT_SECONDS = 15


@contextmanager
def worker_pool(workers: Workers) -> Iterator[int]:
    """Send joblib's work where --jobs and --cluster say, and yield the ``n_jobs`` to ask it for."""
    if workers.jobs is not None and workers.jobs < 1 and workers.jobs != -1:
        raise InputError(f"--jobs must be 1 or more, or -1 for all cores, but it is {workers.jobs}.")
    if workers.jobs is None and workers.cluster is None:
        # Nothing to configure, so `verify` is spared the import of joblib.
        yield -1
        return
    from joblib import cpu_count, parallel_config
    from threadpoolctl import threadpool_limits

    cores = cpu_count() if workers.jobs in (None, -1) else workers.jobs
    if workers.cluster is None:
        with parallel_config(n_jobs=cores), threadpool_limits(min(cores, cpu_count())):
            yield cores
    else:
        with _dask_client(workers.cluster, cores), parallel_config(backend="dask", n_jobs=-1):
            yield -1


@contextmanager
def _dask_client(address: str, local_workers: int) -> Iterator[Any]:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("--cluster needs Dask. Install it with: pip install 'sosproofs[cluster]'") from None
    with ExitStack() as stack:
        scheduler = address
        if address == "local":
            cluster = LocalCluster(
                n_workers=local_workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=logging.CRITICAL,
            )
            scheduler = stack.enter_context(cluster)
        try:
            client = stack.enter_context(Client(scheduler, timeout=CONNECT_SECONDS))
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler with a worker answers at {address!r} ({error}). "
                "Give an address such as tcp://host:8786, or --cluster local."
            ) from error
        yield client
