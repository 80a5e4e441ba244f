"""TNTP, the format of the Transportation Networks for Research: metadata, and a link a line.

``<FIRST THRU NODE>`` is ignored, so a tour may pass through a zone.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import first_true, matching, split_lines, to_int64
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.loaded import LoadedFile
from eulerstr_spark.readers.schema.values import typed_or_text, vertex_numbers
from eulerstr_spark.readers.text.rows import Rows, distinct_names

_USUAL_COLUMNS = "capacity length free_flow_time b power speed toll link_type"
_COUNT = re.compile(r"(?im)^[ \t]*<NUMBER OF (NODES|LINKS)>[ \t]*(\d{1,18})")
_HEADER = re.compile(r"(?m)^[ \t]*~(.*)")


class TntpFile(LoadedFile):
    title = "TNTP"
    bytes_per_byte = 15
    endpoints: tuple[str, str] = ("init_node", "term_node")
    directed = points_are_decimal = True

    def load(self) -> Rows:
        content = self.read_whole() + "\n"
        if re.search(r"(?im)^[ \t]*Origin\s+\d", content):
            advice = "the links are in the file that ends in _net.tntp"
            raise InputError(f"{self.label}: this is TNTP's table of trips; {advice}")
        lines = pc.ascii_trim(split_lines(content.encode()), " \t\n;")
        numbers = np.flatnonzero(matching(lines, "^[^~<]")) + 1
        rows = self._links(content, lines.take(numbers - 1), numbers)
        for count in _COUNT.finditer(content):
            declared, line = int(count[2]), content.count("\n", 0, count.start()) + 1
            if count[1].upper() == "LINKS":
                self.require_count(declared, len(rows), "links", line)
            else:  # a node need not have a link
                nodes = len(np.unique([to_int64(rows.columns[end]) for end in self.endpoints]))
                self.require_count(declared, max(declared, nodes), "nodes", line)
        return rows

    def _links(self, content: str, lines: pa.Array, numbers: np.ndarray) -> Rows:
        rows, cells = Rows({}, self.label, numbers), pc.ascii_split_whitespace(lines)
        if len(np.unique(np.diff(to_int64(cells.offsets)))) > 1:  # a cell between tabs may be empty
            cells = pc.split_pattern_regex(lines, r" *\t *| +")
        widths = np.diff(to_int64(cells.offsets))
        width = int(widths[:1].max(initial=2))
        if (row := first_true(widths != width)) is not None:
            raise rows.error(row, f"expected {width} values, found {widths[row]}; is it truncated?")
        for position, name in enumerate(self._names(content, width)):
            values = pc.list_element(cells, position)
            if name in self.endpoints:
                rows.columns[name] = vertex_numbers(rows, values, 0, None)
            else:
                rows.columns[name] = typed_or_text(values, "int64", "float64")
        return rows

    def _names(self, content: str, width: int) -> list[str]:
        """Name the columns by a comment that has a name for each, or else by the usual order."""
        values = _USUAL_COLUMNS.split()
        first_link = re.search(r"(?m)^[ \t]*\d|\Z", content)
        for comment in _HEADER.findall(content, 0, first_link.start() if first_link else 0):
            for gap in (r"\s+", r"\s*\t\s*|\s{2,}"):
                names = re.split(gap, comment.strip(" \t;"))
                if len(names) == width and not names[0].isdigit():
                    values = names[2:]
        return distinct_names([*self.endpoints, *values, *[""] * width][:width])
