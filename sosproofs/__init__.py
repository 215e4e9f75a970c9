"""Finds proofs: of polynomial inequalities, of lemmas that compose, and of moment bounds on data.

Each name loads its module on first use, so that a caller pays only for the solvers it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sosproofs.moments import MomentBound, certify_moments
    from sosproofs.verdict import Verdict

__all__ = ["MomentBound", "Verdict", "certify_moments"]

_HOMES = {
    "MomentBound": "moments",
    "Verdict": "verdict",
    "certify_moments": "moments",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
