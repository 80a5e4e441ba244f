"""Python's objects as columns, and vertices of any type as numbers."""

import sys
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from numbers import Integral
from types import NoneType
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError

_EXACT_IN_A_FLOAT = 2**53


def objects(values: Sequence[Any]) -> np.ndarray:
    """Make a flat array of these very objects; ``np.array`` would unpack tuples."""
    return np.fromiter(values, object, len(values))


def are_integers(kinds: Iterable[type]) -> bool:
    return all(issubclass(kind, Integral) and kind is not bool for kind in kinds)


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating | np.datetime64):
        return bool(value != value)
    pandas = sys.modules.get("pandas")
    return value is None or (pandas is not None and (value is pandas.NA or value is pandas.NaT))


def column_of(values: Sequence[Any]) -> Any:
    """Make an array of the narrowest type that holds every value exactly. None is missing."""
    import pandas as pd

    kinds = set(map(type, values))
    present = kinds - {NoneType}
    if kinds == {bool}:
        return np.array(values, bool)
    with suppress(OverflowError, TypeError):
        if present and are_integers(present):
            numbers = objects(values)
            missing = np.equal(numbers, np.array(None))
            numbers[missing] = 0
            whole = np.array(numbers.tolist(), np.int64)
            return pd.arrays.IntegerArray(whole, missing) if NoneType in kinds else whole
        others = [kind for kind in present if not issubclass(kind, float | np.float32)]
        if present and are_integers(others):
            floats = np.array(values, np.float64)
            if not others or not (np.abs(floats) >= _EXACT_IN_A_FLOAT).any():
                return floats
    return objects(values)


def as_arrow(column: Any) -> pa.Array | pa.ChunkedArray:
    """Convert a column of NumPy or pandas. What Arrow has no flat type for becomes text."""
    with suppress(pa.ArrowException, OverflowError, TypeError, UnicodeError):
        values = pa.array(column, from_pandas=True)
        if not pa.types.is_nested(values.type):
            return values
    return as_texts(column)


def as_texts(column: Iterable[Any]) -> pa.Array:
    texts = [None if is_missing(value) else str(value) for value in column]
    try:
        return pa.array(texts, pa.string())
    except UnicodeError:  # Python's text may hold surrogates, and Arrow's may not.
        return pa.array([text and text.encode(errors="backslashreplace") for text in texts], "utf8")


def numbered(ends: Sequence[Any], label: str) -> tuple[list[Hashable], np.ndarray]:
    """Return the distinct vertices of ``ends``, which has two for each edge, and their numbers."""
    try:
        vertices = list(dict.fromkeys(ends))
    except TypeError as error:
        raise InputError(f"{label}: a vertex must be hashable, as a tuple is: {error}") from None
    numbers = dict(zip(vertices, range(len(vertices)), strict=True))
    found = np.fromiter(map(numbers.__getitem__, ends), np.int64, len(ends))
    if not set(map(type, vertices)) <= {int, str, tuple}:
        refuse_missing(np.fromiter(map(is_missing, vertices), bool)[found], label)
    return vertices, found.reshape(-1, 2)


def refuse_missing(is_absent: np.ndarray, label: str) -> None:
    """Raise for the first edge that lacks an end, given two flags for each edge."""
    if is_absent.any():
        row = int(is_absent.argmax()) // 2 + 1
        raise InputError(f"{label}, row {row}: an endpoint is null or missing")
