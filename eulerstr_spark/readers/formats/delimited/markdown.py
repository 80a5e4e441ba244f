"""A table drawn with bars and a rule under its header: Markdown's, psql's or Spark's ``show``."""

import re

import numpy as np

from eulerstr_spark.core.arrays import excerpt, text_array
from eulerstr_spark.readers.formats.loaded import LoadedFile
from eulerstr_spark.readers.formats.signatures import MARKDOWN_RULE
from eulerstr_spark.readers.text.rows import Rows, distinct_names

_BAR = re.compile(r"(?<!\\)\|")
_ROW_COUNT = re.compile(r"\((\d{1,18}) rows?\)|```.*")


class MarkdownFile(LoadedFile):
    title = "a Markdown table"
    endpoints = None

    def load(self) -> Rows:
        table: dict[int, list[str]] = {}
        for number, line in enumerate(self.read_whole().split("\n"), 1):
            line = line.strip()
            if (footer := _ROW_COUNT.fullmatch(line)) and footer[1]:
                self.require_count(int(footer[1]), len(table) - 1, "rows", number)
            is_title = not table and "|" not in line
            if line and not (is_title or re.fullmatch(MARKDOWN_RULE, line) or footer):
                table[number] = [cell.strip().replace(r"\|", "|") for cell in _BAR.split(line)]
        header = table.pop(min(table)) if table else []
        for number, cells in table.items():
            if len(cells) != len(header):
                cause = f"not a row of the table above it: {excerpt('|'.join(cells))}"
                raise self.text.error(number, cause)
        columns = [list(column) for column in zip(header, *table.values(), strict=True)]
        columns = [column for column in columns if any(column)]  # bars at the ends add none
        names = distinct_names(column[0] for column in columns)
        arrays = (text_array(column[1:]) for column in columns)
        return Rows(dict(zip(names, arrays, strict=True)), self.label, np.array([*table], np.int64))
