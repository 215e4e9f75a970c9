"""Batch list-decodable regression, with an audit of its assumptions.

The estimator loads on first use, so that the command line does not pay for scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from algorithm.estimator import BatchListRegressor

__all__ = ["BatchListRegressor"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.estimator"), name)


def __dir__() -> list[str]:
    return list(__all__)
