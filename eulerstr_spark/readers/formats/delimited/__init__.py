"""Delimited text: CSV and its kin, and the edge lists of SNAP, KONECT and NetworkX.

``delimiters`` splits the first lines, ``layout`` finds the table among them, and ``header`` judges
its first row. ``DelimitedFile`` then streams the rest.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from eulerstr_spark.core.arrays import (
    excerpt,
    first_true,
    is_empty,
    literal_pattern,
    matching,
)
from eulerstr_spark.core.progress import counted
from eulerstr_spark.readers.formats.delimited.delimiters import (
    Record,
    detect_delimiter,
    find_count_line,
    sample_records,
)
from eulerstr_spark.readers.formats.delimited.layout import Layout, detect_layout
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.other_shapes import neighbours_advice
from eulerstr_spark.readers.text.cells import DELIMITERS, SPACES, has_literals, parse_delimiter
from eulerstr_spark.readers.text.row_reader import Dialect, RecordReader
from eulerstr_spark.readers.text.rows import Rows, distinct_names

_KONECT = re.compile(
    rb"\s*% *(sym|asym|bip)[ \t]+\w+[ \t]*\n(?:\s*% *(\d{1,19})(?:[ \t]+\d+){0,2}[ \t]*\n)?"
)
_SNAP_EDGES = re.compile(rb"(?m)^# Nodes: *\d+\s+Edges: *(\d{1,19})")
_UNEVEN_ROWS = (
    "; if the file is sound, name its --delimiter. Names with spaces cannot be told apart without "
    "quotes"
)


class DelimitedFile(EdgeFile):
    title = "delimited text"
    is_splittable = is_delimited = True
    delimiter: str
    layout: Layout

    def read_header(self) -> None:
        head = self.text.head.data
        first = self.first if isinstance(self.first, DelimitedFile) else None
        if self.options.delimiter is not None:
            self.delimiter = parse_delimiter(self.options.delimiter)
        else:
            self.delimiter = first.delimiter if first else detect_delimiter(head)
        records = sample_records(head, self.delimiter)
        self._has_literals = has_literals(head, self.delimiter)
        earlier = first.layout if first else None
        self._require_whole_names(records)
        options = self.options
        self._counts = None if first else find_count_line(self.text, records, options)
        if self._counts and self._counts.is_certain:
            records = [record for record in records if record.line > self._counts.line]
            options = replace(options, header=False)
        self.layout = detect_layout(self.text, records, options, earlier)
        self._header = self.layout.header or (earlier.header if earlier else None)
        if not self._header and self.layout.width < 2 and self.layout.body:
            cause = "an edge needs two fields, and this line has one; --delimiter may help"
            raise self.text.error(self.layout.first_line, cause)
        self.named = self._header is not None
        # Where the comma is the decimal sign, it does not part the cells.
        self.points_are_decimal = self.delimiter == ","
        self._names = distinct_names(self._header or [""] * max(self.layout.width, 2))
        self._read_declarations(head)
        name = DELIMITERS.get(self.delimiter, repr(self.delimiter))
        header = "a header" if self.named else "no header"
        self.notes.add("format", f"Read as {name}-separated text with {header}.")

    def _require_whole_names(self, records: list[Record]) -> None:
        """Refuse an edge list of NetworkX whose names have spaces, which it does not quote."""
        if self._has_literals and self.delimiter == SPACES and not self.options.dst:
            for row in records:
                if not row.marked and len(row.cells) > 3 and row.cells[-1].startswith("{"):
                    words = excerpt(" ".join(row.cells[:-1]))
                    cause = f"the names in {words} have spaces, and cannot be told apart"
                    raise self.text.error(row.line, f"{cause}: save them with another delimiter")

    def _read_declarations(self, head: bytes) -> None:
        self._declared_on = 0
        if len(self._names) > 1 and (konect := _KONECT.match(head)):
            self.endpoints = self._names[0], self._names[1]
            self.directed, self.is_bipartite = konect[1] == b"asym", konect[1] == b"bip"
            if konect[2]:
                self.edge_count = int(konect[2])
                self._declared_on = head.count(b"\n", 0, konect.end())
            if not self.named and len(self._names) > 2:
                self._names[2:4] = ["weight", "timestamp"][: len(self._names) - 2]
        if head.startswith(b"# Directed graph") and self.options.directed is None:
            sentence = "A comment calls the graph directed; --directed reads it so."
            self.notes.add("direction", sentence)

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        reader = RecordReader(self.text, self._dialect(), self._names)
        found = 0
        for rows in reader.rows(self.layout.first_line):
            found += len(rows)
            self._note_tags(rows)
            yield self._without_spare_columns(rows)
        if not self.text.is_slice:
            self.confirm_count(found)

    def confirm_count(self, found: int) -> None:
        self.require_declared(found, self._declared_on)
        if self._counts:
            self._counts.confirm(self.text, found, self.options)
        # Some of SNAP's files count a pair of arcs once, and its users often keep one of each pair.
        snap = _SNAP_EDGES.search(self.text.head.data)
        if snap and int(snap[1]) != found:
            if 2 * found != int(snap[1]) > found:
                line = self.text.head.data.count(b"\n", 0, snap.start()) + 1
                self.require_count(int(snap[1]), found, "edges", line)
            claim = f"A comment in {self.label} declares {counted(int(snap[1]), 'edge')}"
            self.notes.warn("count", f"{claim}, but the file has {found:,}.")

    def _dialect(self) -> Dialect:
        sign = rf"\x{ord(self.delimiter):02x}"
        comment, triggers, skipped = r"[#%]", [b"#", b"%"], "comment lines among the rows"
        if self.layout.has_tagged_rows:
            gap, cell = (r"[ \t]+", r"\S+") if self.delimiter == SPACES else (sign, f"[^{sign}]*")
            too_short = rf"{cell}(?:{gap}{cell}){{0,{min(len(self._names) - 2, 99)}}}\s*$"
            comment = rf"[#%](?:[\s#%=*!-]|{too_short})" if len(self._names) > 1 else comment
            if self.delimiter == SPACES and len(self._names) < 99 and not self._has_literals:
                comment += rf'|[#%][^\s"]*(?:[ \t]+[^\s"]+){{{len(self._names)},}}\s*$'
        if names := self._header_if_unlike_rows():
            spelled = [literal_pattern(name) for name in names]
            comment += '|"?' + rf'"?[ \t]*{sign}[ \t]*"?'.join(spelled) + r'"?\s*$'
            triggers.append(max(names, key=len).encode())
            skipped = "comments or repeated headers among the rows"
        advice = "" if self.layout.header else neighbours_advice(self.layout.body)
        advice += _UNEVEN_ROWS if self.options.delimiter is None else ""
        first, *others = self.layout.body or [[]]
        if (
            not self.named
            and len(first) == 1
            and first[0].isdigit()
            and len({*map(len, others)}) == 1
        ):
            advice = "; --header skips a first line that is a count"
        return Dialect(
            self.delimiter, comment, tuple(triggers), skipped, self._has_literals, advice
        )

    def _header_if_unlike_rows(self) -> list[str] | None:
        """Return the header if a line that repeats it can only come from joining two files."""
        names = self.layout.header
        if not names or len(names) > 200 or (self.options.header and len(self.layout.body) < 2):
            return None
        values = {cell for row in self.layout.body if row != names for cell in row if cell}
        return names if values and values.isdisjoint(names) else None

    def _note_tags(self, rows: Rows) -> None:
        if self.layout.has_tagged_rows and not isinstance(rows.numbers, range):
            row = first_true(matching(rows.columns[self._names[0]], "^[#%]"))
            if row is not None:
                reading = "was read as a row; a space after the # or % makes it a comment"
                self.notes.add("tags", f"{rows.place(row)} {reading}.")

    def _without_spare_columns(self, rows: Rows) -> Rows:
        """Drop the last columns if they have no name and no value, as spreadsheets leave them."""
        columns = dict(rows.columns)
        for position in range(len(self._names) - 1, 1, -1):
            name = self._names[position]
            if (self._header and self._header[position]) or not is_empty(columns[name]).all():
                break
            del columns[name]
        return replace(rows, columns=columns)
