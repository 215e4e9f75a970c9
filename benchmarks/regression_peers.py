"""What users would otherwise run: R's flexmix, and lmrob from robustbase."""

import math
import os
import resource
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

# Prints the processor time of the fit alone, and then the coefficients.
FLEXMIX = """
suppressMessages(library(flexmix))
a <- commandArgs(TRUE); set.seed(as.integer(a[4]))
t <- as.data.frame(matrix(readBin(a[1], "double", file.size(a[1]) / 8), ncol = as.integer(a[2]), byrow = TRUE))
f <- as.formula(paste("V2 ~ 0 +", paste(names(t)[-(1:2)], collapse = "+"), "| V1"))
k <- as.integer(a[3])
seconds <- sum(system.time(m <- flexmix(f, data = t, k = k, control = list(minprior = min(0.05, 0.5 / k))))[1:2])
p <- as.matrix(parameters(m))
cat(seconds, sprintf("%.17g", p[-nrow(p), ]))
"""
LMROB = """
suppressMessages(library(robustbase))
a <- commandArgs(TRUE); set.seed(as.integer(a[4]))
t <- matrix(readBin(a[1], "double", file.size(a[1]) / 8), ncol = as.integer(a[2]), byrow = TRUE)
seconds <- sum(system.time(m <- suppressWarnings(lmrob(t[, 2] ~ 0 + t[, -(1:2)])))[1:2])
cat(seconds, sprintf("%.17g", coef(m)))
"""
# Starting R and reading the table take less than this many seconds.
STARTUP_SECONDS = 2
# The limit is on processor time, so that a busy machine does not cut a fit short. Idle BLAS threads would use it up.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def has_flexmix() -> bool:
    """Whether R and the package are installed (Debian: r-cran-flexmix)."""
    command = ["Rscript", "-e", "library(flexmix)"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0


def flexmix(
    x: np.ndarray, y: np.ndarray, groups: np.ndarray, components: int, seed: int, time_limit: float
) -> tuple[np.ndarray | None, float]:
    """The regressors, and the seconds taken. Out of time, None and the limit; after an error in R, no regressors.

    Its defaults are kept, except that components are not dropped at a share of 0.05 if they should be that small.
    """
    return _in_r(FLEXMIX, x, y, groups, components, seed, time_limit)


def lmrob(x: np.ndarray, y: np.ndarray, seed: int, time_limit: float) -> tuple[np.ndarray | None, float]:
    """The MM-estimate with its defaults, in the form that `flexmix` returns. It is not told the batches."""
    return _in_r(LMROB, x, y, np.zeros(len(y)), 1, seed, time_limit)


def _in_r(
    code: str, x: np.ndarray, y: np.ndarray, groups: np.ndarray, components: int, seed: int, time_limit: float
) -> tuple[np.ndarray | None, float]:
    with tempfile.TemporaryDirectory() as folder:
        table, script = Path(folder, "table.bin"), Path(folder, "fit.R")
        np.column_stack([groups, y, x]).astype(float).tofile(table)
        script.write_text(code)
        command = ["Rscript", script, table, str(x.shape[1] + 2), str(components), str(seed)]
        limit = partial(resource.setrlimit, resource.RLIMIT_CPU, (math.ceil(time_limit + STARTUP_SECONDS),) * 2)
        done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit, env=os.environ | ONE_THREAD)
    if done.returncode < 0:
        return None, time_limit
    if done.returncode:
        return np.empty((0, x.shape[1])), 0.0
    seconds, *numbers = map(float, done.stdout.replace("NA", "0").split())
    return np.reshape(numbers, (-1, x.shape[1])), seconds
