"""Convert cells to ids, numbers and weights, and refuse any that would be inexact or in doubt."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import (
    excerpt,
    first_true,
    is_empty,
    joined,
    matching,
    offsets_of,
    text_scalar,
    to_arrow,
    to_int64,
    to_mask,
    view,
)
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.text.rows import Notes, Rows

_SIGNS = {"point": ".", "comma": ","}
_BLANKS = " '\u00a0\u2009\u202f\u2019"  # these can only separate thousands
_TOTALS = r"(?i)^(grand |sub-?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*)\b"
_ADVICE = "--decimal point or --decimal comma names the decimal sign"


def canonical_integers(strings: pa.Array) -> pa.Array | None:
    """Cast to int64, or return None if some value is not plain, as 007, +7 and -0 are not."""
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
    """Find the first value that cannot be cast, by bisection. Return 0 if all can."""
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
    """Cast the values, or raise ``complaint`` with the first misfit in place of its ``{}``."""
    try:
        return values.cast(kind)
    except pa.ArrowInvalid:
        row = first_misfit(values, kind)
        raise rows.error(row, complaint.replace("{}", excerpt(values[row].as_py()), 1)) from None


def vertex_numbers(rows: Rows, values: pa.Array, lowest: int, highest: int | None) -> pa.Array:
    """Parse the ids of a format that numbers its vertices, and check their declared range."""
    numbers = to_int64(cast_column(rows, values, pa.int64(), "the vertex {} is not a whole number"))
    if highest is not None:
        row = first_true((numbers < lowest) | (numbers > highest))
        if row is not None:
            raise rows.error(row, f"vertex {numbers[row]} is not among the {highest:,} declared")
    return to_arrow(numbers)


def numbers(rows: Rows, values: pa.Array) -> pa.Array:
    """Parse the values as integers if all are, and otherwise as floats."""
    with suppress(pa.ArrowInvalid):
        return values.cast(pa.int64())
    return cast_column(rows, values, pa.float64(), "the value {} is not a number")


def typed_or_text(text: pa.Array, *kinds: str) -> pa.Array:
    """Cast text to the first type that fits it, with null for a blank. Otherwise keep it."""
    trimmed = pc.ascii_trim_whitespace(text)
    for kind in kinds:
        with suppress(pa.ArrowInvalid):
            return pc.if_else(to_arrow(is_empty(trimmed)), text_scalar(None), trimmed).cast(kind)
    return text


def endpoint_ids(rows: Rows, name: str) -> pa.Array:
    """Return a column as integers or strings, and refuse it if any is missing."""
    ids = rows.columns.get(name, pa.nulls(len(rows)))
    if ids.null_count:
        row = int(to_mask(ids.is_null()).argmax())
        raise _missing_endpoint(rows, row, f"the endpoint {name!r} is null or missing")
    if ids.type == pa.uint64() or (pa.types.is_decimal(ids.type) and ids.type.scale == 0):
        try:
            signed = ids.cast(pa.int64())
        except pa.ArrowInvalid:  # Such ids become text, as they do in a CSV file.
            return ids.cast(pa.string())
        return ids if ids.type == pa.uint64() else signed
    if getattr(ids.type, "storage_type", ids.type) == pa.binary(16):
        return _uuid_text(getattr(ids, "storage", ids))
    if ids.type in (pa.binary(), pa.large_binary()):
        ids = cast_column(rows, ids, pa.string(), "the id {} is not UTF-8 text")
    if ids.type == pa.string():
        if (empty := first_true(is_empty(ids))) is not None:
            raise _missing_endpoint(rows, empty, f"the endpoint {name!r} is empty")
    elif not pa.types.is_integer(ids.type):
        if len(ids) == 0:
            return pa.nulls(0, pa.int64())
        cause = f"the endpoint {name!r} has the type {ids.type}, and ids must be integers or text"
        row = first_misfit(ids, pa.int64()) if pa.types.is_floating(ids.type) else 0
        raise rows.error(row, f"{cause}: cast it, or choose columns with --src and --dst")
    return ids


def _missing_endpoint(rows: Rows, row: int, cause: str) -> InputError:
    cells = (values[row : row + 1] for values in rows.columns.values())
    if any(cell.type == pa.string() and matching(cell, _TOTALS).any() for cell in cells):
        cause += ", and this looks like a row of totals: delete it"
    return rows.error(row, cause)


def _uuid_text(ids: pa.Array) -> pa.Array:
    """Spell ids of sixteen bytes as UUIDs are usually written, with four hyphens."""
    data = view(ids.buffers()[1], np.uint8)[16 * ids.offset :][: 16 * len(ids)]
    digits = np.frombuffer(data.tobytes().hex().encode(), np.uint8).reshape(-1, 32)
    spelled = np.ascontiguousarray(np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1))
    offsets = np.arange(len(ids) + 1, dtype=np.int32) * 36
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(spelled.ravel())]
    return pa.Array.from_buffers(pa.string(), len(ids), buffers)


def plain_layout(values: pa.Array) -> pa.Array:
    """Undo what is only a choice of layout in memory."""
    if pa.types.is_dictionary(values.type):
        values = plain_layout(values.dictionary).take(values.indices)
    if values.type in (pa.large_string(), pa.string_view()):
        values = values.cast(pa.string())
    if values.type == pa.string():
        values.validate(full=True)  # Parquet's reader lets invalid UTF-8 through
    return values


def common_type(one: pa.DataType, other: pa.DataType) -> pa.DataType | None:
    """Return a type that holds the values of both, if there is one."""
    if one == other or pa.types.is_null(other):
        return one
    if pa.types.is_integer(one) and pa.types.is_integer(other):
        return pa.int64()
    try:
        schemas = [pa.schema([("value", kind)]) for kind in (one, other)]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return None if pa.types.is_nested(one) or pa.types.is_nested(other) else pa.string()


class WeightReader:
    """Reads one column as float64, and sees that it keeps to one decimal sign.

    ``1,200`` and ``1.200`` each have two readings; --decimal chooses.
    """

    def __init__(
        self,
        name: str,
        notes: Notes,
        decimal: str | None = None,
        doubts_points: bool = True,
        noun: str = "weight",
    ) -> None:
        self.name, self._notes, self._decimal = name, notes, decimal
        self._doubts_points, self._noun = doubts_points, noun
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
        raise rows.error(
            0, f"the {self._noun} {self.name!r} has the type {kind}, which is not a number"
        )

    def _from_text(self, rows: Rows, values: pa.Array) -> pa.Array:
        if len(values) == 0:
            return pa.nulls(0, pa.float64())
        values = pc.ascii_trim_whitespace(values)
        data = joined(values).to_pybytes()
        values = pc.if_else(to_arrow(is_empty(values)), text_scalar(None), values)
        signs = [sign for sign in ".," if sign.encode() in data]
        if self._decimal:
            thousands = ".,".replace(_SIGNS[self._decimal], "")
            values = self._drop_separators(
                rows, values, thousands if thousands in signs else "", data
            )
        else:
            values = self._drop_separators(rows, values, "", data)
            for sign in signs:
                self._infer_decimal_sign(rows, values, sign)
        if "," in signs:
            values = pc.replace_substring_regex(values, r"^([-+]?\d*),(\d+([eE]|$))", r"\1.\2")
        return cast_column(rows, values, pa.float64(), f"the {self._noun} {{}} is not a number")

    def _drop_separators(
        self, rows: Rows, values: pa.Array, thousands: str, data: bytes
    ) -> pa.Array:
        """Remove separators of thousands, and refuse one that stands in the wrong place."""
        if not thousands and data.isascii() and b" " not in data and b"'" not in data:
            return values
        mark = f"[{thousands}{_BLANKS}]"
        fraction = rf"[{'.,'.replace(thousands, '')}]\d*"
        grouped = matching(
            values, rf"^[-+]?[1-9]\d{{0,2}}({mark}\d\d\d?)*{mark}\d{{3}}({fraction})?$"
        )
        if (
            thousands
            and (row := first_true(~grouped & matching(values, f"[{thousands}]"))) is not None
        ):
            shown = excerpt(values[row].as_py())
            raise rows.error(
                row, f"the {self._noun} {shown} is not a number with --decimal {self._decimal}"
            )
        return pc.if_else(to_arrow(grouped), pc.replace_substring_regex(values, mark, ""), values)

    def _infer_decimal_sign(self, rows: Rows, values: pa.Array, sign: str) -> None:
        """Take ``sign`` as the decimal sign, as far as the first rows that have it allow."""
        if sign in self._first_with:
            return
        has_sign = matching(values, rf"^[-+]?[\d.,]*[{sign}][\d.,]*([eE][-+]?\d+)?$")
        if (row := first_true(has_sign)) is None:
            return
        if (twice := first_true(has_sign & matching(values, "[.,].*[.,]"))) is not None:
            shown = excerpt(values[twice].as_py())
            raise rows.error(
                twice, f"the {self._noun} {shown} has a separator of thousands: {_ADVICE}"
            )
        value = values[row].as_py()
        example = self._first_with[sign] = f"{excerpt(value)} ({rows.place(row)})"
        if len(self._first_with) > 1:
            both = " and ".join(self._first_with.values())
            raise rows.error(row, f"the {self._noun}s {both} are ambiguous together: {_ADVICE}")
        if (has_sign & ~matching(values, rf"^[-+]?[1-9]\d{{0,2}}[{sign}]\d{{3}}$")).any():
            if sign == ",":
                self._notes.add("comma", f"Took the comma in weights as a decimal sign: {example}.")
            return
        fraction, whole = float(value.replace(",", ".")), value.replace(sign, "")
        # Where every value has a point, both readings give the same route.
        is_mixed = (to_mask(values.is_valid()) & ~has_sign & matching(values, "[1-9]")).any()
        if sign == "," or (self._doubts_points and (is_mixed or self._noun != "weight")):
            del self._first_with[sign]  # so that a second reading is refused too
            other, same = sorted(_SIGNS, key=lambda name: _SIGNS[name] == sign)
            readings = f"{whole} (--decimal {other}) or {fraction} (--decimal {same})"
            raise rows.error(row, f"the {self._noun} {value!r} is either {readings}: choose one")
        if self._doubts_points:
            other = f"--decimal comma reads it as {whole}, and --decimal point confirms this"
            self._notes.warn("point", f"Took the weight {example} as {fraction}; {other}.")
