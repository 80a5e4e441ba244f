"""The keys of some edges, as numbers, as hashes and in words. A null equals a null."""

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import excerpt, text_buffers, to_int64
from eulerstr_spark.core.hashing import distinct, hash_texts
from eulerstr_spark.readers.results import as_text

_ODD_FACTOR = -0x61C8864680B583EB


def number_keys(keys: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """Return the row in which each key first occurs, and each row's number among those."""
    firsts, number = np.zeros(min(len(keys), 1), np.int64), np.zeros(len(keys), np.int64)
    for at, column in enumerate(keys.columns):
        if pa.types.is_integer(column.type) and not column.null_count and not at:
            codes = column.to_numpy().astype(np.int64)
        else:
            encoded = _hashable(column.combine_chunks()).dictionary_encode("encode")
            codes = number * len(keys) + to_int64(encoded.indices)
        firsts, number = distinct(codes)
    return firsts, number


def _hashable(values: pa.Array) -> pa.Array:
    """Give the same values in a type that Arrow can put in a dictionary."""
    if pa.types.is_dictionary(kind := values.type):
        return _hashable(values.dictionary_decode())
    if isinstance(kind, pa.BaseExtensionType):
        return _hashable(values.storage)
    is_narrow = pa.types.is_decimal(kind) and kind.bit_width < 128
    return values.cast(pa.decimal128(kind.precision, kind.scale)) if is_narrow else values


def hash_keys(keys: pa.Table) -> np.ndarray:
    """Return numbers that are equal where the keys are, in every task."""
    hashes = np.zeros(len(keys), np.int64)
    for column in keys.columns:
        if pa.types.is_integer(column.type):
            own = column.fill_null(0).to_numpy().astype(np.int64)
        else:
            own = hash_texts(*text_buffers(as_text(column).cast(pa.large_string()), np.int64))
        is_null = column.is_null().to_numpy() if column.null_count else False
        hashes = (hashes + np.where(is_null, _ODD_FACTOR, own)) * _ODD_FACTOR
        hashes ^= hashes >> 32
    return hashes


def describe_key(keys: pa.Table, row: int) -> str:
    """Spell one key for a message, such as ``city='Rome', zone=null``."""

    def spelled(column: pa.ChunkedArray) -> str:
        text = as_text(column[row : row + 1])[0].as_py()
        return text if pa.types.is_integer(column.type) else excerpt(text)

    named = zip(keys.column_names, keys.columns, strict=True)
    return ", ".join(
        f"{name}={spelled(one) if one[row].is_valid else 'null'}" for name, one in named
    )
