"""The cores or the cluster that a command's parallel work runs on."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from certificates import InputError
from sosproofs_cli.options import Workers


@contextmanager
def worker_pool(workers: Workers) -> Iterator[int]:
    """Send joblib's work where --jobs and --cluster say, and yield the ``n_jobs`` to ask it for."""
    if workers.jobs is not None and workers.jobs < 1 and workers.jobs != -1:
        raise InputError(f"--jobs must be 1 or more, or -1 for all cores, but it is {workers.jobs}.")
    if workers.jobs is None and workers.cluster is None:
        # Nothing to configure, so `verify` is spared the import of joblib.
        yield -1
        return
    # SciPy brings a BLAS of its own, and only libraries that are loaded can be limited.
    import scipy.linalg  # noqa: F401
    from joblib import cpu_count, parallel_config
    from threadpoolctl import threadpool_limits

    cores = cpu_count() if workers.jobs in (None, -1) else workers.jobs
    if workers.cluster is None:
        with parallel_config(n_jobs=cores), threadpool_limits(min(cores, cpu_count())):
            yield cores
        return
    if find_spec("distributed") is None:
        raise InputError("--cluster needs Dask. Install it with: pip install 'sosproofs[cluster]'")
    from sosproofs_cli.cluster import cluster_backend

    with cluster_backend(workers.cluster, cores) as backend, parallel_config(backend=backend, n_jobs=-1):
        yield -1
