"""JSON Lines: one object a line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json as arrow_json

from eulerstr_spark.core.strings import matching, split_lines, text_array
from eulerstr_spark.io.formats.edge_file import MAX_COLUMNS, Columns, EdgeFile, Rows
from eulerstr_spark.io.text.text_file import Block

_NESTED = re.compile(rb":\s*+[\[{]")
_EXACT_FLOATS = 2**53


class JsonLinesFile(EdgeFile):
    title = "JSON Lines"

    def read_header(self) -> None:
        if self.text.head.data.lstrip().startswith(b"["):
            cause = "a JSON array, where one object a line is needed; jq -c '.[]' converts it"
            raise self.text.error(1, cause)

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        yield Rows({}, self.label, range(0))
        for block in self.text.blocks():
            lines = split_lines(block.data)
            filled = np.flatnonzero(matching(lines, r"\S"))
            if len(filled):
                one_a_line = matching(lines, r"^\s*\{.*\}\s*$").sum() == len(filled)
                columns = _parse_flat(block.data, len(filled)) if one_a_line else None
                columns = columns or self._parse_each(block)
                yield Rows(columns, self.label, filled + block.first_line)

    def _parse_each(self, block: Block) -> Columns:
        """Line by line: slower, but it takes mixed types and huge integers, and finds errors."""
        records = [
            self._parse_line(line, number)
            for number, line in enumerate(block.data.split(b"\n"), block.first_line)
            if line.strip(b" \t\f")
        ]
        names = dict.fromkeys(name for record in records for name in record)
        if len(names) > MAX_COLUMNS:
            raise self.text.error(block.first_line, f"more than the limit of {MAX_COLUMNS:,} keys")
        return {name: _column([record.get(name) for record in records]) for name in names}

    def _parse_line(self, line: bytes, number: int) -> dict[str, Any]:
        try:
            record = json.loads(line.decode(), object_pairs_hook=_without_repeats)
            if b"\\u" in line:  # an escape may be half of a surrogate pair, which is not text
                json.dumps(record, ensure_ascii=False).encode()
        except RecursionError:
            raise self.text.error(number, "the JSON is nested too deeply") from None
        except ValueError as error:
            cause = getattr(error, "msg", error)
            raise self.text.error(number, f"not one whole JSON object: {cause}") from None
        if not isinstance(record, dict):
            raise self.text.error(number, "not a JSON object")
        return record


def _parse_flat(data: bytes, count: int) -> Columns | None:
    """Arrow's parse of flat objects, unless it fails or might have rounded an integer."""
    if _NESTED.search(data):
        return None
    reading = arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1)
    try:
        table = arrow_json.read_json(pa.BufferReader(data), reading)
        if any(map(pa.types.is_timestamp, table.schema.types)):  # guessed from what is text
            fields = [
                field.with_type(pa.string()) if pa.types.is_timestamp(field.type) else field
                for field in table.schema
            ]
            parsing = arrow_json.ParseOptions(explicit_schema=pa.schema(fields))
            table = arrow_json.read_json(pa.BufferReader(data), reading, parsing)
        table.validate(full=True)
    except pa.ArrowException:
        return None
    floats = (column for column in table.columns if column.type == pa.float64())
    if len(table) != count or any(pc.max(pc.abs(x)).as_py() >= _EXACT_FLOATS for x in floats):
        return None
    return {name: table[name].combine_chunks() for name in table.column_names}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("a key is given twice")
    return record


def _column(values: list[Any]) -> pa.Array:
    """Values of one simple type keep it. Any others become their JSON text."""
    kinds = {type(value) for value in values} - {type(None)}
    if not kinds:
        return pa.nulls(len(values))
    text = text_array(
        [
            value if value is None or type(value) is str else json.dumps(value, ensure_ascii=False)
            for value in values
        ]
    )
    integers = [value for value in values if type(value) is int]
    if kinds == {bool}:
        return text.cast(pa.bool_())
    if kinds == {int} and -(2**63) <= min(integers) <= max(integers) < 2**63:
        return text.cast(pa.int64())
    if kinds <= {int, float} and all(abs(value) <= _EXACT_FLOATS for value in integers):
        return text.cast(pa.float64())
    return text
