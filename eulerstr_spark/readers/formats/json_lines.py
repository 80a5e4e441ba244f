"""JSON Lines: one object, or one list, a line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json as arrow_json

from eulerstr_spark.core.arrays import matching, split_lines
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.loaded import EXACT_FLOATS, columns_of, require_dense
from eulerstr_spark.readers.text.rows import Columns, Rows
from eulerstr_spark.readers.text.text_file import START_BYTES, Block

_NESTED = re.compile(rb":\s*+[\[{]")
_KEY = re.compile(rb'"([^"]*+)"\s*+:')


class JsonLinesFile(EdgeFile):
    title = "JSON Lines"
    is_splittable = True

    def read_header(self) -> None:
        self.named = not self.text.start.startswith(b"[")
        self._width = 0
        if not self.named:  # the first line sets it, for the readers of later slices too
            self._parse_line(self.text.head.data.lstrip().partition(b"\n")[0], 1)

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        yield Rows({}, self.label, range(0))
        self._keys: set[str] = set()
        self._flat_schema: pa.Schema | None = None
        for block in self.text.blocks():
            lines = split_lines(block.data)
            filled = np.flatnonzero(matching(lines, r"\S"))
            if len(filled):
                one_a_line = matching(lines, r"^\s*\{.*\}\s*$").sum() == len(filled)
                columns = self._parse_by_arrow(block, len(filled)) if one_a_line else None
                columns = columns or self._parse_each(block)
                self._keys |= columns.keys()
                require_dense(len(filled), len(self._keys), len(block.data), self._place(block))
                yield Rows(columns, self.label, filled + block.first_line)

    def _place(self, block: Block) -> str:
        return f"{self.label}, from line {block.first_line}"

    def _parse_by_arrow(self, block: Block, count: int) -> Columns | None:
        """Parse a block with Arrow, or return None if its values are nested or mixed.

        Arrow makes a column of every key, so new keys are counted before it sees them.
        """
        if _NESTED.search(block.data):
            return None
        if self._flat_schema is None:
            start = block.data[: block.data.rfind(b"\n", 0, START_BYTES) + 1]
            self._flat_schema = getattr(_parse_flat(start, None), "schema", None)
        table = _parse_flat(block.data, self._flat_schema) if self._flat_schema else None
        if table is None:
            keys = len(set(_KEY.findall(block.data)))
            require_dense(count, keys, len(block.data), self._place(block))
            table = _parse_flat(block.data, None)
        if table is None or len(table) != count:
            return None
        self._flat_schema = table.schema
        return {name: table[name].combine_chunks() for name in table.column_names}

    def _parse_each(self, block: Block) -> Columns:
        """Parse line by line, which is slower, but takes any values and finds errors."""
        records = [
            self._parse_line(line, number)
            for number, line in enumerate(block.data.split(b"\n"), block.first_line)
            if line.strip(b" \t\f")
        ]
        return columns_of(records, len(block.data), self._place(block))

    def _parse_line(self, line: bytes, number: int) -> dict[str, Any]:
        try:
            record = json.loads(line.decode(), object_pairs_hook=without_repeats)
            if b"\\u" in line:  # an escape may be half of a surrogate pair, which is not text
                json.dumps(record, ensure_ascii=False).encode()
        except RecursionError:
            raise self.text.error(number, "the JSON is nested too deeply") from None
        except ValueError as error:
            cause = getattr(error, "msg", error)
            raise self.text.error(number, f"not one whole JSON object: {cause}") from None
        if self.named and isinstance(record, dict):
            return record
        if self.named or not isinstance(record, list):
            raise self.text.error(number, f"not a JSON {'object' if self.named else 'list'}")
        self._width = self._width or len(record)
        if len(record) != self._width:
            raise self.text.error(number, f"expected {self._width} values, found {len(record)}")
        return as_record(record)


def as_record(values: list[Any]) -> dict[str, Any]:
    return {f"column_{position}": value for position, value in enumerate(values, 1)}


def _parse_flat(data: bytes, schema: pa.Schema | None) -> pa.Table | None:
    """Parse flat objects with Arrow. Return None if it fails or may have rounded an integer."""
    reading = arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1)
    parsing = arrow_json.ParseOptions(schema, unexpected_field_behavior="error") if schema else None
    try:
        table = arrow_json.read_json(pa.BufferReader(data), reading, parsing)
        table.validate(full=True)
    except pa.ArrowException:
        return None
    if any(map(pa.types.is_timestamp, table.schema.types)):  # guessed from what is text
        fields = [
            field.with_type(pa.string()) if pa.types.is_timestamp(field.type) else field
            for field in table.schema
        ]
        return _parse_flat(data, pa.schema(fields))
    floats = (column for column in table.columns if column.type == pa.float64())
    return None if any((pc.max(pc.abs(x)).as_py() or 0) >= EXACT_FLOATS for x in floats) else table


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("a key is given twice")
    return record
