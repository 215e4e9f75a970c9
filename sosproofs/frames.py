"""Results as data frames. Neither pandas nor polars is a dependency, so whichever is installed is used."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from certificates import InputError


def as_frame(columns: Mapping[str, Any]) -> Any:
    """Return columns of equal length as a pandas frame, or as a polars frame if only polars is installed.

    >>> as_frame({"term": ["x", "z"], "estimate": [1.5, None]}).shape
    (2, 2)
    """
    if find_spec("pandas") is not None:
        return import_module("pandas").DataFrame(dict(columns))
    if find_spec("polars") is not None:
        return import_module("polars").DataFrame(dict(columns), strict=False)
    raise InputError("to_frame() needs pandas or polars. Install one of them, for example with: pip install pandas")
