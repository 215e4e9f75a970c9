"""Read a data frame that R saved with saveRDS or save. The file is parsed as data, and nothing in it is run."""

import datetime
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from certificates import InputError
from sosproofs_cli.options import Reading
from sosproofs_cli.tables.files import LocalFile, choose_table
from sosproofs_cli.tables.formats.stored_dates import converted
from sosproofs_cli.tables.formats.stored_values import table_of_values
from sosproofs_cli.tables.table import FileTable, no_rows, repeated_name

# The column that a data frame's row names become, if they are text.
ROW_NAMES = "rownames"


@dataclass(frozen=True)
class _RColumn:
    """A column of one of R's classes, as plain values with their labels, or with the levels of a factor."""

    values: list[Any]
    labels: Mapping[object, str] = field(default_factory=dict)
    levels: list[Any] | None = None


def read(file: LocalFile, reading: Reading) -> FileTable:
    """Return the file's only data frame, or the one that --sheet names. Its other objects are not even converted."""
    try:
        import rdata
    except ImportError:
        raise InputError(f"{file.name} is an R file. To read those, run: pip install 'sosproofs[r]'") from None
    with _reading(file.name):
        parsed = rdata.parser.parse_data(file.path.read_bytes())
        convert = _converter(rdata, reading.encoding or parsed.extra.encoding or "utf-8").convert
        objects = _objects(parsed.object, convert)
        frames = {name: value for name, value in objects.items() if "data.frame" in _attribute(value, "class", convert)}
    if not frames:
        raise InputError(f"{file.name} holds no data frame. In R, save one with saveRDS(as.data.frame(x), file).")
    frame = frames[choose_table(list(frames), reading.sheet if "" not in frames else None, file.name)]
    with _reading(file.name):
        names = [str(name).strip() for name in _attribute(frame, "names", convert)]
        stored, row_names = dict(zip(names, frame.value, strict=True)), _attribute(frame, "row.names", convert)

    columns, faults = {}, {name: repeated_name(name) for name in stored if names.count(name) > 1}
    for name, value in stored.items():
        try:
            with _reading(f"Column {name!r} of {file.name}"):
                columns[name] = _column(name, convert(value), file)
        except InputError as error:
            columns[name], faults[name] = _RColumn([]), str(error)
    if named := any(isinstance(name, str) for name in row_names[:1]) and ROW_NAMES not in columns:
        columns[ROW_NAMES] = _RColumn(row_names)
    if len({len(column.values) for name, column in columns.items() if name not in faults}) > 1:
        raise InputError(f"The columns of {file.name} differ in length. Save it as a plain data frame.")
    if not faults and not any(column.values for column in columns.values()):
        raise no_rows(file.name)
    labels = {name: column.labels for name, column in columns.items()}
    table = table_of_values({name: column.values for name, column in columns.items()}, reading, labels, faults)
    table.index_columns = (ROW_NAMES,) * named
    for name, column in columns.items():
        if column.levels is not None and not reading.codes:
            table.declare_factor(name, column.levels)
    return table


@contextmanager
def _reading(subject: str) -> Iterator[None]:
    try:
        # The library warns of each class that it passes over, such as a tibble's.
        with warnings.catch_warnings(action="ignore"):
            yield
    except (MemoryError, InputError):
        raise
    # The library has no error of its own: a damaged file fails in whichever step it reaches.
    except Exception as error:
        raise InputError(
            f"{subject} cannot be read as an R file ({str(error)[:100] or type(error).__name__}). Check that it is "
            "complete, or in R save the data frame alone with saveRDS."
        ) from None


def _objects(top: Any, convert: Callable[[Any], Any]) -> dict[str, Any]:
    """Return what a file holds by name: the objects that save wrote, the elements of a list, or else one object."""
    if top.info.type.name == "LIST":
        return _tagged(top, convert)
    if top.info.type.name == "VEC" and "data.frame" not in _attribute(top, "class", convert):
        return dict(zip(map(str, _attribute(top, "names", convert)), top.value, strict=False))
    return {"": top}


def _tagged(pairs: Any, convert: Callable[[Any], Any]) -> dict[str, Any]:
    """Return the elements of one of R's linked lists by their names, without converting them."""
    elements = {}
    while pairs is not None and pairs.info.type.name == "LIST":
        elements[str(convert(pairs.tag))], pairs = pairs.value
    return elements


def _attribute(value: Any, name: str, convert: Callable[[Any], Any]) -> list[Any]:
    found = _tagged(value.attributes, convert).get(name)
    return [] if found is None else _plain(convert(found))


def _converter(rdata: Any, encoding: str) -> Any:
    """Return a converter that also knows the labelled columns that R's haven package makes of Stata and SPSS files."""

    def labelled(values: Any, attributes: Mapping[str, Any]) -> _RColumn:
        codes = attributes.get("labels")
        names = next(iter(getattr(codes, "coords", {}).values()), None)
        labels = {} if names is None else dict(zip(_plain(codes), _plain(names), strict=True))
        low, high = _plain(attributes.get("na_range", [np.inf, -np.inf]))
        gaps = _plain(attributes.get("na_values", []))
        kept = [None if v in gaps or (isinstance(v, int | float) and low <= v <= high) else v for v in _plain(values)]
        return _RColumn(kept, labels)

    classes = {
        "factor": _factor,
        "Date": lambda values, _: _times(values, datetime.timedelta(days=1)),
        "POSIXct": lambda values, _: _times(values, datetime.timedelta(seconds=1)),
        "integer64": _long_integers,
        "haven_labelled": labelled,
    }
    return rdata.conversion.SimpleConverter(classes, default_encoding=encoding)


def _plain(values: Any) -> list[Any]:
    """Return a vector as Python values, with None where R has NA."""
    plain: list[Any] = np.ma.asarray(values).tolist()
    return plain


def _factor(codes: Any, attributes: Mapping[str, Any]) -> _RColumn:
    levels = _plain(attributes["levels"])
    return _RColumn(
        [None if code is None or not code > 0 else levels[int(code) - 1] for code in _plain(codes)], {}, levels
    )


def _times(counts: Any, unit: datetime.timedelta) -> _RColumn:
    """R counts days or seconds from the start of 1970, in UTC."""
    start = datetime.datetime(1970, 1, 1)
    return _RColumn([converted(lambda count: start + unit * count, count) for count in _plain(counts)])


def _long_integers(values: Any, _: Mapping[str, Any]) -> _RColumn:
    """The bit64 package keeps each integer in the bits of a double, with the lowest integer for NA."""
    integers = np.asarray(values, np.float64).view(np.int64).tolist()
    return _RColumn([None if value == -(2**63) else value for value in integers])


def _column(name: str, value: Any, file: LocalFile) -> _RColumn:
    if isinstance(value, _RColumn):
        return value
    # scale() leaves a matrix of one column.
    if getattr(value, "ndim", 0) == 1 or getattr(value, "shape", ())[1:] == (1,):
        return _RColumn(_plain(np.ma.asarray(value).ravel()))
    raise InputError(f"Column {name!r} of {file.name} is a list or a matrix. In R, make it plain columns.")
