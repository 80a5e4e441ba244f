"""Matrix Market: an entry in row i and column j is an edge from i to j."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.strings import to_mask
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.values import cast_column, vertex_numbers
from eulerstr_spark.readers.text.row_reader import Dialect, RecordReader, content_lines
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.readers.text.text_file import TextFile

_BANNER = re.compile(
    r"%%? ?MatrixMarket\s+matrix\s+(coordinate|array)"
    r"\s+(real|double|(?:unsigned-)?integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\b",
    re.IGNORECASE,
)
_VALUE_TYPES = {"integer": pa.int64(), "unsigned-integer": pa.int64()}
_VALUE_COLUMNS = {"pattern": [], "complex": ["weight", "imaginary"]}


class MatrixMarketFile(EdgeFile):
    title = "Matrix Market"
    endpoints = ("row", "column")

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        """Test for a size line without a banner, which must not pass for an edge."""
        has_size_line = re.match(rb"(%.*\s+)*+(\d+)[ \t]+\2[ \t]+\d+\s", text.start)
        return text.suffix == "mtx" and not options.says_table and bool(has_size_line)

    def read_header(self) -> None:
        head = self.text.head.data.decode()
        banner = _BANNER.search(head)
        if not banner or (banner[1].lower(), banner[2].lower()) == ("array", "pattern"):
            expected = "a banner such as '%%MatrixMarket matrix coordinate real general'"
            raise self.text.error(1, f"expected {expected}; --format csv reads a plain edge list")
        storage, field, self._symmetry = (word.lower() for word in banner.groups())
        self.directed, self._dense = self._symmetry == "general", storage == "array"
        self._values = _VALUE_COLUMNS.get(field, ["weight"])
        self._value_type = _VALUE_TYPES.get(field, pa.float64())
        banner_line = head.count("\n", 0, banner.end()) + 1
        below = (line for line in content_lines(self.text.head, "%") if line[0] > banner_line)
        self._size_line, words = next(below, (banner_line, []))
        expected = "rows and columns" if self._dense else "rows, columns and entries"
        if not re.fullmatch(" ".join(["[0-9]{1,18}"] * (3 - self._dense)), " ".join(words)):
            raise self.text.error(self._size_line, f"expected the numbers of {expected}")
        self._order = int(words[0])
        if int(words[1]) != self._order:
            cause = f"a {words[0]} by {words[1]} matrix is not square, so it is not a graph's"
            raise self.text.error(self._size_line, cause)
        self.edge_count = None if self._dense else int(words[2])

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        names = self._values if self._dense else [*self.endpoints, *self._values]
        reader = RecordReader(self.text, Dialect(comment="%", triggers=(b"%",)), names)
        entries = map(self._typed, reader.rows(self._size_line + 1))
        return self._nonzeros(entries) if self._dense else self.counted(entries, self._size_line)

    def _typed(self, rows: Rows) -> Rows:
        complaint = "the value {} is not a number of the declared type"
        columns = {
            name: vertex_numbers(rows, values, 1, self._order)
            if name in self.endpoints
            else cast_column(rows, values, self._value_type, complaint)
            for name, values in rows.columns.items()
        }
        return replace(rows, columns=columns)

    def _nonzeros(self, entries: Iterator[Rows]) -> Iterator[Rows]:
        """Make edges of a dense matrix, which lists its columns, or their lower triangle."""
        if self._order > 1 << 20:
            raise self.text.error(self._size_line, "too many rows for a dense matrix")
        tops = np.arange(self._order) * (not self.directed) + (self._symmetry == "skew-symmetric")
        starts, found = np.append(0, np.cumsum(self._order - tops)), 0
        for rows in entries:
            nonzero = [to_mask(values.cast(pa.bool_())) for values in rows.columns.values()]
            kept = np.flatnonzero(np.logical_or.reduce(nonzero))
            places, found = found + kept, found + len(rows)
            if found > starts[-1]:
                continue
            column = np.searchsorted(starts, places, side="right") - 1
            row = places - starts[column] + tops[column]
            ends = {"row": to_arrow(row + 1), "column": to_arrow(column + 1)}
            values = {name: item.take(to_arrow(kept)) for name, item in rows.columns.items()}
            yield Rows(ends | values, self.label, np.asarray(rows.numbers)[kept])
        self.require_count(starts[-1], found, "entries", self._size_line)
