"""Convert cells to weights. ``1,200`` and ``1.200`` each have two readings; --decimal chooses."""

import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.strings import excerpt, first_true, is_empty, joined, matching, text_scalar
from eulerstr_spark.readers.schema.values import cast_column
from eulerstr_spark.readers.text.notes import Notes
from eulerstr_spark.readers.text.rows import Rows

_SIGNS = {"point": ".", "comma": ","}
_BLANKS = " '\u00a0\u2009\u202f\u2019"  # these can only separate thousands
_ADVICE = "--decimal point or --decimal comma names the decimal sign"


class WeightReader:
    """Reads one column as float64, and sees that it keeps to one decimal sign."""

    def __init__(
        self, name: str, notes: Notes, decimal: str | None = None, doubts_points: bool = True
    ) -> None:
        self.name, self._notes, self._decimal = name, notes, decimal
        self._doubts_points = doubts_points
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
        if len(values) == 0:
            return pa.nulls(0, pa.float64())
        values = pc.ascii_trim_whitespace(values)
        data = joined(values).to_pybytes()
        values = pc.if_else(to_arrow(is_empty(values)), text_scalar(None), values)
        signs = [sign for sign in ".," if sign.encode() in data]
        if self._decimal:
            thousands = ".,".replace(_SIGNS[self._decimal], "")
            values = self._ungrouped(rows, values, thousands if thousands in signs else "", data)
        else:
            values = self._ungrouped(rows, values, "", data)
            for sign in signs:
                self._judge(rows, values, sign)
        if "," in signs:
            values = pc.replace_substring_regex(values, r"^([-+]?\d*),(\d+([eE]|$))", r"\1.\2")
        return cast_column(rows, values, pa.float64(), "the weight {} is not a number")

    def _ungrouped(self, rows: Rows, values: pa.Array, thousands: str, data: bytes) -> pa.Array:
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
                row, f"the weight {shown} is not a number with --decimal {self._decimal}"
            )
        return pc.if_else(to_arrow(grouped), pc.replace_substring_regex(values, mark, ""), values)

    def _judge(self, rows: Rows, values: pa.Array, sign: str) -> None:
        """Take ``sign`` as the decimal sign, as far as the first rows that have it allow."""
        if sign in self._first_with:
            return
        has_sign = matching(values, rf"^[-+]?[\d.,]*[{sign}][\d.,]*([eE][-+]?\d+)?$")
        if (row := first_true(has_sign)) is None:
            return
        if (twice := first_true(has_sign & matching(values, "[.,].*[.,]"))) is not None:
            shown = excerpt(values[twice].as_py())
            raise rows.error(twice, f"the weight {shown} has a separator of thousands: {_ADVICE}")
        value = values[row].as_py()
        example = self._first_with[sign] = f"{excerpt(value)} ({rows.place(row)})"
        if len(self._first_with) > 1:
            both = " and ".join(self._first_with.values())
            raise rows.error(row, f"the weights {both} are ambiguous together: {_ADVICE}")
        if (has_sign & ~matching(values, rf"^[-+]?[1-9]\d{{0,2}}[{sign}]\d{{3}}$")).any():
            if sign == ",":
                self._notes.add("comma", f"Took the comma in weights as a decimal sign: {example}.")
            return
        fraction, whole = float(value.replace(",", ".")), value.replace(sign, "")
        if sign == ",":
            del self._first_with[sign]  # so that a second reading is refused too
            readings = f"{whole} (--decimal point) or {fraction} (--decimal comma)"
            raise rows.error(row, f"the weight {value!r} is either {readings}: choose one")
        if self._doubts_points:
            other = f"--decimal comma reads it as {whole}, and --decimal point confirms this"
            self._notes.warn("point", f"Took the weight {example} as {fraction}; {other}.")
