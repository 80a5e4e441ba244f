"""Whether a row of a delimited file is its header."""

import re
from collections import Counter
from itertools import islice

from eulerstr_spark.core.arrays import literal_pattern, matching, split_lines
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.delimited.delimiters import MAX_TITLE_LINES, NUMBER, Record
from eulerstr_spark.readers.schema.column_sample import counts_up
from eulerstr_spark.readers.schema.names import (
    find_column,
    is_attribute_name,
    named_endpoints,
    plain,
)
from eulerstr_spark.readers.text.text_file import TextFile

_JUDGED_ROWS, _SEARCHED_BLOCKS = 12, 4
MISSING = re.compile(r"|-|\?|n/?a|nan|null|none|-?inf(inity)?|\\N|#.*", re.IGNORECASE)
_DIGIT = re.compile("[0-9]")
_LITERAL = re.compile(r"\{|\(-?[0-9]")  # NetworkX's dict, or the id of a point in a grid
_COLUMN_WORD = re.compile(
    "id|name|label|weight|length|distance|cost|type|node|vertex|parent|child|sender|caller"
    "|follower|citing|prefix|subject|departure|left|actor|author|user|person|customer|employee"
    "|from|to|source|target|src|dst"
)


def named_header(records: list[Record], width: int, options: ReadOptions) -> Record | None:
    """Find the line that names the endpoints, below any title or among the last comments."""
    rows = [record for record in records if not record.marked]
    for index, row in enumerate(rows[:MAX_TITLE_LINES]):
        names = _endpoint_names(row.cells, options)
        if not names and starts_with_numbers(row.cells):
            break
        if not names or len(row.cells) < width - 1:
            continue
        later = (other.cells for other in rows[index + 1 : MAX_TITLE_LINES])
        if len(row.cells) > width and any(_endpoint_names(cells, options) for cells in later):
            continue  # a title that happens to say "from" and "to"
        others = [other.cells for other in rows if other.cells != row.cells]
        above = [other.cells for other in rows[:index] if sum(map(bool, other.cells)) == width]
        if options.header or not _could_be_ids(names, others, above):
            return row
    comments = [row for row in records if row.marked and (not rows or row.line < rows[0].line)]
    for comment in comments[::-1][:3]:
        cells = [comment.cells[0].lstrip("#% \t"), *comment.cells[1:]]
        cells = cells[1:] if not cells[0] and len(cells) > width else cells
        fits = (len(cells) == width or not rows) and not cells[0].endswith(":")
        if fits and _endpoint_names(cells, options):
            return comment._replace(cells=cells)
    return None


def _endpoint_names(cells: list[str], options: ReadOptions) -> list[str]:
    """Return the cells that the options name as endpoints, or else those with known names."""
    chosen = [name for name in (options.src, options.dst) if name and not name.isdigit()]
    found = [find_column(name, cells) for name in chosen]
    pair = found if found and None not in found else named_endpoints(cells) or []
    return [cells[position] for position in pair if position is not None]


def _could_be_ids(names: list[str], others: list[list[str]], above: list[list[str]]) -> bool:
    """Test whether names such as ``u`` and ``v`` could be vertices, like the ``others``.

    ``above`` are the lines that would be a title, but are as full as rows.
    """
    values = Counter(cell for row in others for cell in set(row))
    if all(len(name) > 1 and not name[-1].isdigit() for name in names):
        recurs = any(values[cell] > 1 for row in above for cell in row[:2])
        return recurs or bool(above and values.keys() & names)
    if above and not mostly_numbers([row[0] for row in others]):
        return True
    return not {_numberless(name) for name in names}.isdisjoint(map(_numberless, values))


def _numberless(name: str) -> str:
    return re.sub("[0-9]+$", "0", name)


def looks_like_header(first: list[str], below: list[list[str]], options: ReadOptions) -> bool:
    """Test whether a first row without known names is a header.

    In doubt it is none, and ``may_be_header`` has the last word.
    """
    if below and len(first) == len(below[0]) - 1 and counts_up([row[0] for row in below]):
        first = ["", *first]
    below = [row for row in below if len(row) == len(first)]
    columns = [[row[position] for row in below] for position in range(len(first))]
    if not first[0] and all(first[1:]) and len(first) > 2 and _is_index(first, columns[0]):
        return True  # pandas leaves its index without a name
    if any(
        _is_line(column[0]) > _is_line(name)
        for name, column in zip(first, columns, strict=True)
        if column
    ):
        return True
    if any(
        name in first
        for name in (options.weight, options.multiplicity)
        if name and not name.isdigit()
    ):
        return True
    if {"x1", "y1", "x2", "y2"} <= set(map(plain, first)):
        return True
    chosen = [find_column(choice or "", first) for choice in (options.src, options.dst)]
    ends = [usual if end is None else end for usual, end in enumerate(chosen)][: len(first)]
    if any(NUMBER.fullmatch(first[end]) for end in ends):
        return False
    above_numbers = {
        position
        for position, cell in enumerate(first)
        if not (NUMBER.fullmatch(cell) or MISSING.fullmatch(cell))
        and mostly_numbers(list(filter(None, columns[position])))
    }
    if above_numbers - set(ends):
        return True
    vertices = {cell for end in ends for cell in columns[end]}
    if any(first[end] in vertices for end in ends):
        return False
    if _has_words_above_codes(first, columns):
        return True
    twins = re.fullmatch(r"(\D{3,})(?:1 \1[2]|a \1b)", " ".join(plain(first[end]) for end in ends))
    if twins and not any(plain(vertex).startswith(twins[1]) for vertex in vertices):
        return True  # protein1, protein2
    if any(len(first[end]) > 2 and is_attribute_name(first[end]) for end in above_numbers):
        return True
    has_column_word = any(_COLUMN_WORD.fullmatch(plain(c)) or c.endswith("_id") for c in first)
    return has_column_word or above_numbers >= set(ends)


def _has_words_above_codes(first: list[str], columns: list[list[str]]) -> bool:
    """Test for a row without digits above a column of ids or dates that all have one."""
    if any(_DIGIT.search(cell) or MISSING.fullmatch(cell) for cell in first):
        return False
    return any(len(column) > 2 and all(map(_DIGIT.search, column)) for column in columns)


def may_be_header(text: TextFile, table: list[Record]) -> bool:
    """Test whether a first row of words stands apart from the graph, as few other rows do."""
    first, *below = (row.cells for row in table)
    values = {_numberless(cell) for row in below for cell in row} - {""}
    if not below or any(NUMBER.fullmatch(cell) or _numberless(cell) in values for cell in first):
        return False
    if any(_LITERAL.match(cell) for cell in first):
        return False
    ends = [cell for row in below for cell in row[:2]]
    if len({(len(end), end.islower()) for end in first + ends}) == 1 and max(first) < min(ends):
        return False  # The vertices are lettered in order: a, b; and then c, d.
    seen, judged = Counter(ends), [row[:2] for row in below[:_JUDGED_ROWS]]
    apart = [first[:2], *(row for row in judged if all(seen[end] == 1 for end in row))]
    for block in islice(text.blocks(from_line=table[-1].next_line), _SEARCHED_BLOCKS):
        lines = split_lines(block.data)
        apart = [row for row in apart if not matching(lines, _whole_words(row)).any()]
        if first[:2] not in apart:
            return False
    return 4 * (len(apart) - 1) < len(judged)


def _whole_words(words: list[str]) -> str:
    return rf"(^|\W)({'|'.join(map(literal_pattern, words))})\W"


def may_be_edge(header: list[str], below: list[list[str]]) -> bool:
    """Test whether a row with known names for endpoints could be an edge like those below it."""
    rows = [row for row in below if len(row) == len(header) and row != header]
    columns = list(zip(*rows, strict=True))
    has_numbers = any(mostly_numbers(list(column)) for column in columns)
    return not has_numbers and {cell for column in columns[:2] for cell in column} >= {*header[:2]}


def may_be_damaged_edge(first: list[str], below: list[list[str]], options: ReadOptions) -> bool:
    """Test whether a header of unknown words begins with a vertex, as ``Ann,Bob,ca. 5`` does."""
    chosen = (options.src, options.dst, options.weight, options.multiplicity)
    if any(name in chosen or is_attribute_name(name) for name in first):
        return False
    rows = [row[:2] for row in below if len(row) == len(first) and row != first]
    vertices = {cell for row in rows for cell in row if cell}
    return not (vertices.isdisjoint(first[:2]) or mostly_numbers([row[-1] for row in rows]))


def _is_index(header: list[str], values: list[str]) -> bool:
    """Test for a data frame's row numbers, which stay distinct when it is sorted or filtered."""
    is_distinct = len(set(values)) == len(values) > 0 and "".join(values).isdigit()
    return counts_up(values) or (
        is_distinct and (counts_up(header[1:]) or not any(map(NUMBER.fullmatch, header)))
    )


def _is_line(cell: str) -> bool:
    return bool(re.match(r"(SRID=\d+;)?(MULTI)?LINESTRING\b", cell))


def starts_with_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and all(NUMBER.fullmatch(cell) for cell in cells[:2])


def mostly_numbers(cells: list[str]) -> bool:
    return bool(cells) and sum(bool(NUMBER.fullmatch(cell)) for cell in cells) >= 0.8 * len(cells)
