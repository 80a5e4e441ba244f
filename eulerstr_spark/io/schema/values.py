"""Cells to ids and numbers, exactly or not at all."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow, to_int64, view
from eulerstr_spark.core.strings import (
    excerpt,
    first_true,
    is_empty,
    matching,
    offsets_of,
    text_scalar,
    to_mask,
)
from eulerstr_spark.io.formats.edge_file import Rows
from eulerstr_spark.io.text.notes import Notes


def canonical_integers(strings: pa.Array) -> pa.Array | None:
    """The values as int64, if each is written just as Python would write it: not 007, +7 or -0."""
    try:
        integers = strings.cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    strings = strings.drop_null() if strings.null_count else strings
    offsets, codes = offsets_of(strings), view(strings.buffers()[2], np.uint8)
    unusual = np.flatnonzero(codes.take(offsets[:-1]) < ord("1"))
    if len(unusual) and not matching(strings.take(to_arrow(unusual)), "^(0$|-[1-9])").all():
        return None
    return integers


def first_misfit(values: pa.Array, kind: pa.DataType) -> int:
    """The first value that cannot be cast, or 0 if all can."""
    low, high = 0, len(values) + 1
    while high - low > 1:
        middle = (low + high) // 2
        try:
            values[low:middle].cast(kind)
            low = middle
        except pa.ArrowInvalid:
            high = middle
    return low if low < len(values) else 0


def cast_column(rows: Rows, values: pa.Array, kind: pa.DataType, complaint: str) -> pa.Array:
    """``complaint`` has ``{}`` for the value that does not fit."""
    try:
        return values.cast(kind)
    except pa.ArrowInvalid:
        row = first_misfit(values, kind)
        raise rows.error(row, complaint.replace("{}", excerpt(values[row].as_py()), 1)) from None


def whole_numbers(rows: Rows, values: pa.Array, what: str) -> np.ndarray:
    complaint = f"the {what} {{}} is not a whole number"
    return to_int64(cast_column(rows, values, pa.int64(), complaint))


def vertex_numbers(rows: Rows, values: pa.Array, lowest: int, highest: int | None) -> pa.Array:
    """For formats that number their vertices."""
    numbers = whole_numbers(rows, values, "vertex")
    if highest is not None:
        row = first_true((numbers < lowest) | (numbers > highest))
        if row is not None:
            raise rows.error(row, f"vertex {numbers[row]} is not among the {highest:,} declared")
    return to_arrow(numbers)


def numbers(rows: Rows, values: pa.Array) -> pa.Array:
    """Integers if all are, else floats."""
    try:
        return values.cast(pa.int64())
    except pa.ArrowInvalid:
        return cast_column(rows, values, pa.float64(), "the value {} is not a number")


def endpoint_ids(rows: Rows, name: str) -> pa.Array:
    """A column as integers or strings, none of them missing."""
    ids = rows.columns.get(name, pa.nulls(len(rows)))
    if ids.null_count:
        row = int(to_mask(ids.is_null()).argmax())
        raise rows.error(row, f"the endpoint {name!r} is null or missing")
    if ids.type == pa.uint64() or (pa.types.is_decimal(ids.type) and ids.type.scale == 0):
        signed = cast_column(
            rows, ids, pa.int64(), "the id {} does not fit a signed 64-bit integer"
        )
        return ids if ids.type == pa.uint64() else signed
    if ids.type in (pa.binary(), pa.large_binary()):
        ids = cast_column(rows, ids, pa.string(), "the id {} is not UTF-8 text")
    if ids.type == pa.string():
        if (empty := first_true(is_empty(ids))) is not None:
            raise rows.error(empty, f"the endpoint {name!r} is empty")
    elif not pa.types.is_integer(ids.type):
        if len(ids) == 0:
            return pa.nulls(0, pa.int64())
        cause = f"the endpoint {name!r} has the type {ids.type}, and ids must be integers or text"
        row = first_misfit(ids, pa.int64()) if pa.types.is_floating(ids.type) else 0
        raise rows.error(row, f"{cause}: cast it, or choose columns with --src and --dst")
    return ids


class WeightReader:
    """Reads one column as float64, and sees that it keeps to one decimal sign."""

    def __init__(self, name: str, notes: Notes) -> None:
        self.name, self._notes = name, notes
        self._first_with: dict[str, str] = {}

    def __call__(self, rows: Rows) -> pa.Array:
        values = rows.columns.get(self.name, pa.nulls(len(rows)))
        kind = values.type
        if kind == pa.string():
            return self._from_text(rows, values)
        tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
        if any(test(kind) for test in tests):
            return values.cast(pa.float64(), safe=False)
        if len(values) == 0:
            return pa.nulls(0, pa.float64())
        raise rows.error(0, f"the weight {self.name!r} has the type {kind}, which is not a number")

    def _from_text(self, rows: Rows, values: pa.Array) -> pa.Array:
        values = pc.ascii_trim_whitespace(values)
        values = pc.if_else(to_arrow(is_empty(values)), text_scalar(None), values)
        for sign, pattern in ((".", r"^[^,]*\.[^,]*$"), (",", r"^[-+]?\d*,\d+([eE][-+]?\d+)?$")):
            if sign not in self._first_with:
                row = first_true(matching(values, pattern))
                if row is not None:
                    self._first_with[sign] = f"{excerpt(values[row].as_py())} ({rows.place(row)})"
                    self._require_one_sign(rows, row)
        if "," in self._first_with:
            example = self._first_with[","]
            self._notes.add("comma", f"Took the comma in weights as a decimal sign: {example}.")
            values = pc.replace_substring_regex(values, r"^([-+]?\d*),(\d+([eE]|$))", r"\1.\2")
        return cast_column(rows, values, pa.float64(), "the weight {} is not a number")

    def _require_one_sign(self, rows: Rows, row: int) -> None:
        if len(self._first_with) > 1:
            both = " and ".join(self._first_with.values())
            advice = "write them with one decimal sign and no thousands separator"
            raise rows.error(row, f"the weights {both} are ambiguous together: {advice}")


def common_type(one: pa.DataType, other: pa.DataType) -> pa.DataType | None:
    """A type that holds the values of both, if there is one."""
    if one == other or pa.types.is_null(other):
        return one
    if pa.types.is_integer(one) and pa.types.is_integer(other):
        return pa.int64()
    try:
        schemas = [pa.schema([("value", kind)]) for kind in (one, other)]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return None if pa.types.is_nested(one) or pa.types.is_nested(other) else pa.string()
