"""Bringing an estimator that an earlier release pickled up to date."""

from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from algorithm.prediction import FittedList


def up_to_date(state: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes, and for those that it lacks the values under which it acts as it did."""
    state = {"clean_fit": False} | state
    if "run_" not in state or "alternatives_" in state:
        return state
    _add_new_fields(list(state.values()))
    new: dict[str, Any] = {"alternatives_": [], "doubts_": [], "trusted_": None, "clean_fit_": None, "_check": None}
    return state | new | {"_answer": state["selected_"] or 0, "_fitted": FittedList.from_run(state["run_"])}


def _add_new_fields(value: object) -> None:
    """Give each record the fields that it was pickled without. Its class supplies only the constant defaults."""
    if isinstance(value, list | tuple):
        for item in value:
            _add_new_fields(item)
    elif is_dataclass(value):
        for field in fields(value):
            if not hasattr(value, field.name) and field.default_factory is not MISSING:
                object.__setattr__(value, field.name, field.default_factory())
            _add_new_fields(getattr(value, field.name))
