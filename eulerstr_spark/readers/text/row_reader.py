"""Split lines of delimited text into columns.

Arrow's CSV parser does the work. It knows no comments, padding or runs of spaces, and it lets an
unclosed quote swallow the rows below, so a block with any of those is tidied for it first.
Records with irregular quotes are split in Python, which is many times slower.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv

from eulerstr_spark.core.arrays import (
    excerpt,
    first_true,
    is_empty,
    joined,
    matching,
    offsets_of,
    split_lines,
    text_array,
    to_arrow,
)
from eulerstr_spark.readers.text.cells import (
    SPACES,
    SPREADSHEET_ERROR,
    UnclosedQuote,
    quote_literals,
    split_record,
)
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.readers.text.text_file import MAX_LINE_BYTES, Block, TextFile

SPANNING = "spanning"
"""The topic of the note on values of several lines."""


@dataclass(frozen=True)
class Dialect:
    delimiter: str = SPACES
    comment: str = r"[#%]"
    """A pattern for the start of a line that is skipped."""
    triggers: tuple[bytes, ...] = (b"#", b"%")
    """A block that holds none of these has no such line."""
    skip_note: str | None = None
    """What to call skipped lines, where the user should hear of them."""
    has_literals: bool = False
    """As NetworkX writes: ``(0, 1) (1, 1) {'weight': 3}``."""
    advice: str = ""


class RecordReader:
    """Streams the rows of a file as text columns, trimmed of padding."""

    def __init__(self, text: TextFile, dialect: Dialect, names: list[str]) -> None:
        self.text, self.dialect, self.names = text, dialect, names
        self._spaced = dialect.delimiter == SPACES
        self._delimiter = rf"\x{ord(dialect.delimiter):02x}"

    def rows(self, from_line: int) -> Iterator[Rows]:
        """Stream the rows from a line on, in batches. Without any rows, one batch is empty."""
        unfinished: Block | None = None
        found = False
        for block in self.text.blocks(from_line=from_line):
            may_close = not unfinished or b'"' in block.data.replace(b'""', b"")
            if unfinished:
                lines = unfinished.line_feeds + block.line_feeds
                block = unfinished = Block(
                    unfinished.data + block.data, unfinished.first_line, lines
                )
            if may_close:
                rows, unfinished = self._parse_plain(block), None
                if rows is None:
                    rows, unfinished = self._parse_untidy(block)
                if len(rows):
                    found = True
                    yield rows
            if unfinished and len(unfinished.data) > MAX_LINE_BYTES:
                break
        if unfinished:
            raise self.text.error(unfinished.first_line, "a quote is opened and never closed")
        if not found:
            yield self._no_rows

    @cached_property
    def _no_rows(self) -> Rows:
        return Rows(dict.fromkeys(self.names, text_array([])), self.text.label, range(0))

    def _parse_plain(self, block: Block) -> Rows | None:
        """Parse a block in which each line is a row and needs no tidying, or return None."""
        data, delimiter = block.data, self.dialect.delimiter
        if self.dialect.has_literals or any(
            sign in data for sign in (b'"', *self.dialect.triggers)
        ):
            return None
        if self._spaced and b"\t" in data:
            data = data.replace(b"\t", b" ")
        try:
            columns = self._parse(pa.py_buffer(data), quote_char=False)
        except pa.ArrowInvalid:
            return None
        if any(pad.encode() in data for pad in " \t" if pad != delimiter):
            columns = _trimmed(columns)
        if len(columns[0]) != block.line_feeds:
            return None
        if any(is_empty(column).any() for column in (columns if self._spaced else columns[:1])):
            return None
        return self._rows(columns, range(block.first_line, block.first_line + block.line_feeds))

    def _parse_untidy(self, block: Block) -> tuple[Rows, Block | None]:
        """Parse any block. Also return its end, if a quoted value is still open there."""
        quoted = b'"' in block.data and not self.dialect.has_literals
        lines = split_lines(squeeze(block.data) if self._spaced and not quoted else block.data)
        comments = matching(lines, rf"^[ \t]*(?:{self.dialect.comment})")
        if comments.any():
            comments &= ~matching(lines, rf"^[ \t]*{SPREADSHEET_ERROR}")
        skipped = comments | matching(lines, rf'^(?:[ \t\n{self._delimiter}]|"")*$')
        unfinished = None
        if quoted:
            lines, unfinished = self._requote(block, lines, skipped, comments)
        elif self.dialect.has_literals:
            lines = quote_literals(lines, self.dialect.delimiter)
        if self.dialect.skip_note and (comment := first_true(comments)) is not None:
            place = f"{self.text.label}, line {block.first_line + comment}"
            self.text.notes.add("skipped", f"Skipped {self.dialect.skip_note}, first at {place}.")
        numbers = np.flatnonzero(~skipped) + block.first_line
        if len(numbers) == 0:
            return self._no_rows, unfinished
        records = lines.filter(to_arrow(~skipped)) if skipped.any() else lines
        return self._rows(_trimmed(self._parse_all(records, numbers)), numbers), unfinished

    def _requote(
        self, block: Block, lines: pa.Array, skipped: np.ndarray, comments: np.ndarray
    ) -> tuple[pa.Array, Block | None]:
        """Rewrite each record whose quoting is not plainly RFC 4180, in its first line's place.

        Its further lines are marked as skipped, and as not being comments.
        """
        bare = rf'[^" \t\n{self._delimiter}][^\n\t{self._delimiter}]*'
        cell = (
            rf'(?:"(?:[^"]|"")*"|{bare})' if self._spaced else rf'(?:"(?:[^"]|"")*"| *(?:{bare})?)'
        )
        regular = matching(lines, rf"^{cell}(?:{self._delimiter}{cell})*\n$")
        starts, rewritten, records = offsets_of(lines), np.zeros(len(lines), bool), []
        unfinished = None
        for line in np.flatnonzero(~regular).tolist():
            if skipped[line]:
                continue
            try:
                cells, end = split_record(block.data, int(starts[line]), self.dialect.delimiter)
            except UnclosedQuote as problem:
                if not problem.runs_to_end:
                    cause = "a quote is opened, and not closed before a delimiter"
                    raise self.text.error(block.first_line + line, cause) from None
                rest = block.data[starts[line] :]
                unfinished = Block(rest, block.first_line + line, len(lines) - line)
                skipped[line:], comments[line:] = True, False
                break
            further = slice(line + 1, line + block.data.count(b"\n", starts[line], end))
            skipped[further], comments[further], rewritten[line] = True, False, True
            if further.stop > further.start:
                place = f"{self.text.label}, line {block.first_line + line}"
                self.text.notes.add(SPANNING, f"A quoted value spans several lines at {place}.")
            doubled = ('"' + cell.replace('"', '""') + '"' for cell in cells)
            records.append(self.dialect.delimiter.join(doubled) + "\n")
        if records:
            lines = pc.replace_with_mask(lines, to_arrow(rewritten), text_array(records))
        return lines, unfinished

    def _parse_all(self, records: pa.Array, numbers: np.ndarray) -> list[pa.Array]:
        misfits = []

        def refuse(row: Any) -> str:
            misfits.append(row)
            return "error"

        try:
            return self._parse(joined(records), newlines_in_values=True, invalid_row_handler=refuse)
        except pa.ArrowInvalid:
            if not misfits:
                raise
        row = misfits[0]
        kind = "short" if row.actual_columns < row.expected_columns else "long"
        has_comment = kind == "long" and " # " in row.text
        advice = "; a comment needs a line of its own" if has_comment else self.dialect.advice
        raise self.text.error(
            numbers[row.number - 1],
            f"a {kind} row: expected {row.expected_columns} fields, found {row.actual_columns} "
            f"in {excerpt(row.text)}{advice}",
        )

    def _parse(self, data: pa.Buffer, **options: Any) -> list[pa.Array]:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=self.names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=self.dialect.delimiter, **options),
            csv.ConvertOptions(column_types=dict.fromkeys(self.names, "string"), check_utf8=False),
        )
        return [item.chunk(0) if item.num_chunks == 1 else item.combine_chunks() for item in table]

    def _rows(self, columns: list[pa.Array], numbers: range | np.ndarray) -> Rows:
        return Rows(dict(zip(self.names, columns, strict=True)), self.text.label, numbers)


def _trimmed(columns: list[pa.Array]) -> list[pa.Array]:
    return [pc.ascii_trim(column, " \t") for column in columns]


def squeeze(data: bytes) -> bytes:
    """Leave one space between the words of each line, and none at its ends."""
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    blank = (codes == ord(" ")) | (codes == ord("\n"))
    codes = codes[(codes != ord(" ")) | ~np.append(True, blank[:-1])]
    return codes[(codes != ord(" ")) | np.append(codes[1:] != ord("\n"), True)].tobytes()


def content_lines(block: Block, comment: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the words of each line that is neither blank nor a comment."""
    for number, line in enumerate(re.finditer(rb".*\n", block.data), block.first_line):
        words = line[0].decode().split()
        if words and not re.match(comment, words[0]):
            yield number, words
