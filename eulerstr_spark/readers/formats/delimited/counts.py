"""A first line that counts the vertices and the edges, as textbooks and contests write it."""

from typing import NamedTuple

from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.delimited.delimiters import SAMPLE_RECORDS, Record, usual_width
from eulerstr_spark.readers.text.text_file import TextFile


class CountLine(NamedTuple):
    line: int
    cells: list[str]
    edge_counts: list[int]
    """What it may say of the edges, with the vertices counted first or last."""
    is_certain: bool
    """It is too short for a row, or --header says so."""

    def note(self, text: TextFile, rows: int) -> None:
        """Tell the user how the line was read, now that the file's ``rows`` are counted."""
        place = f"line {self.line} of {text.label}, {' '.join(self.cells)!r},"
        if self.is_certain and rows in self.edge_counts:
            text.notes.add("counts", f"Took {place} as the counts of vertices and edges.")
        elif self.is_certain:
            text.notes.warn("counts", f"Skipped {place} which does not count the {rows:,} edges.")
        elif rows - 1 in self.edge_counts:
            doubt = "it may be the counts of vertices and edges: --header skips it"
            text.notes.warn(
                "counts", f"Took {place} as an edge, but {doubt}, --no-header keeps it."
            )


def find_count_line(
    text: TextFile, records: list[Record], options: ReadOptions
) -> CountLine | None:
    rows = [record for record in records if not record.marked]
    if options.header is False or len(rows) < 3:
        return None
    # Some put the two counts on a line each.
    lines = 2 if len(rows[0].cells) == len(rows[1].cells) == 1 else 1
    cells, body = (
        [cell for row in rows[:lines] for cell in row.cells],
        [row.cells for row in rows[lines:]],
    )
    if not 2 <= len(cells) <= 3 or not all(map(_is_count, cells)) or min(map(len, body)) < 2:
        return None
    counts = list(map(int, cells))
    if len(counts) == 3 and counts[0] != counts[1]:  # as a square matrix has them
        return None
    ends = {cell for row in body for cell in row[:2]}
    is_whole = len(rows) < SAMPLE_RECORDS and text.is_all_head
    fitting = [
        edges
        for vertices, edges in (counts[-2:], counts[:-3:-1])[: 4 - len(counts)]
        if len(ends) <= vertices and (edges == len(body) or (edges > len(body) and not is_whole))
    ]
    is_short = lines == 2 or len(cells) < usual_width(body)
    is_certain = is_short or bool(options.header)
    return CountLine(rows[lines - 1].line, cells, fitting, is_certain) if fitting else None


def _is_count(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 19
