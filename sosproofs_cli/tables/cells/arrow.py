"""The few operations on Arrow arrays that reading needs, without Arrow's slow imports.

``pyarrow.compute``, which methods such as ``cast`` load too, writes hundreds of wrappers as it starts, and the bridges
to numpy and Python values (``to_numpy``, ``pa.array``, ``pa.scalar``) import pandas. Either takes longer than checking
a small certificate does.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from certificates.data import Floats

try:
    # The compiled half of pyarrow.compute, which offers the same names.
    import pyarrow._compute as kernels
except ImportError:
    import pyarrow.compute as kernels


def compute(name: str, *arrays: Any, options: Any = None) -> Any:
    """Return the result of the function that Arrow knows by this name."""
    return kernels.call_function(name, arrays, options)


def text_array(texts: Sequence[str]) -> Any:
    """Return an Arrow array of the texts."""
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def cast(cells: Any, kind: Any) -> Any:
    """Return the cells in another type. Integers beyond 2^53 are rounded to the nearest double, and not refused."""
    return compute("cast", cells, options=kernels.CastOptions.unsafe(kind))


def doubles(cells: Any) -> Floats:
    """Return the cells as doubles, with NaN for null. Decimal text is correctly rounded, so all formats agree."""
    if not len(cells):
        return np.empty(0)
    converted = cast(cells, pa.float64())
    values: Floats = np.frombuffer(converted.buffers()[1], np.float64, len(converted), 8 * converted.offset)
    return np.where(flags(compute("is_null", converted)), np.nan, values) if converted.null_count else values


def flags(booleans: Any) -> NDArray[np.bool_]:
    """Return booleans as a numpy array, with False for null."""
    return np.from_dlpack(cast(compute("and_kleene", booleans, compute("is_valid", booleans)), pa.uint8())).astype(bool)


def filtered(cells: Any, kept: NDArray[np.bool_]) -> Any:
    """Return the cells that are marked."""
    bits = pa.py_buffer(np.packbits(kept, bitorder="little"))
    return compute("filter", cells, pa.Array.from_buffers(pa.bool_(), len(kept), [None, bits]))


def contain(cells: Any, text: str) -> bool:
    """Say whether any cell holds the text."""
    return bool(flags(compute("match_substring", cells, options=kernels.MatchSubstringOptions(text))).any())


def misfits(cells: Any, pattern: str) -> NDArray[np.intp]:
    """Return the places of the cells that are not null, and do not match a regular expression."""
    matches = compute("match_substring_regex", cells, options=kernels.MatchSubstringOptions(f"^({pattern})$"))
    return np.flatnonzero(flags(compute("invert", matches)))


def replaced(cells: Any, old: str, new: str, *, regex: bool = False) -> Any:
    """Return the cells with `new` in place of each occurrence of `old`."""
    name = "replace_substring_regex" if regex else "replace_substring"
    return compute(name, cells, options=kernels.ReplaceSubstringOptions(old, new))


def distinct(blocks: Sequence[Any]) -> tuple[list[NDArray[np.int32]], Any]:
    """Return the places of each block's cells among the distinct values of all the blocks, and those values."""
    options = kernels.DictionaryEncodeOptions("encode")
    encoded = compute("dictionary_encode", pa.chunked_array(blocks), options=options).chunks
    return [np.from_dlpack(block.indices).view(np.int32) for block in encoded], encoded[-1].dictionary
