"""Batch list-decodable regression, with an audit of its assumptions.

Each name loads its module on first use, so that the command line does not pay for scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from algorithm.estimator import BatchListRegressor
    from algorithm.prediction import load_run
    from algorithm.sensitivity import sensitivity_of

__all__ = ["BatchListRegressor", "load_run", "sensitivity_of"]

_HOMES = {"BatchListRegressor": "estimator", "load_run": "prediction", "sensitivity_of": "sensitivity"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
