"""Cytoscape's SIF: a line holds a vertex, a kind of interaction, and the vertices that it meets."""

import re

from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.edge_lists.adjacency_list import AdjacencyListFile, first_lines
from eulerstr_spark.readers.text.cells import SPACES
from eulerstr_spark.readers.text.text_file import TextFile

_USUAL_INTERACTIONS = re.compile("pp|pd|pr|rc|cr|gl|pm|mp|interacts( with)?")


class SifFile(AdjacencyListFile):
    title = "SIF"
    leading_words = 2

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        if options.header is not None or options.dst:
            return False
        lines = first_lines(text)[:50]
        gap = "\t" if any("\t" in line for line in lines) else None
        rows = [words for line in lines if len(words := line.split(gap)) > 1]
        if not rows or min(map(len, rows)) < 3:
            return text.suffix == "sif" and any(len(words) > 2 for words in rows)
        kinds = {words[1] for words in rows}
        is_usual = all(map(_USUAL_INTERACTIONS.fullmatch, kinds))
        return (is_usual and kinds.isdisjoint(words[0] for words in rows)) or text.suffix == "sif"

    def detect_delimiter(self, lines: list[str]) -> str:
        """Choose tabs if there are any, since names may then have spaces."""
        return "\t" if any("\t" in line for line in lines) else SPACES
