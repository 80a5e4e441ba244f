"""Graph files as streams of Arrow batches. docs/formats.md describes what is read, and how.

``parts`` finds the files and ``text`` decodes them. Each format is one ``EdgeFile``, and
``FileSource`` joins those into an ``EdgeSource`` with the endpoints first.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.io.formats.table import FORMATS
from eulerstr_spark.io.sources.file_source import FileSource
from eulerstr_spark.io.sources.parts import find_parts, listing
from eulerstr_spark.io.sources.retrying import refusing_only_what_lasts
from eulerstr_spark.io.sources.source import EdgeSource, SchemaWidened, read_through
from eulerstr_spark.io.sources.symmetric import SymmetricSource

__all__ = ["EdgeSource", "SchemaWidened", "open_source", "read_through", "watching"]


def open_source(
    name: str | os.PathLike[str],
    options: ReadOptions,
    work_dir: str | None = None,
    memory_limit: int | None = None,
) -> EdgeSource:
    """Open a file, a folder, a glob, or ``-`` for standard input.

    Only the first rows are read here; damage further on raises InputError from ``batches``.
    ``memory_limit`` is for the formats that are loaded whole.
    """
    if options.format not in (None, *FORMATS):
        raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {options.format!r}")
    if options.format == "table":
        from eulerstr_spark.io.sources.catalog import TableSource

        return TableSource(os.fspath(name), options, work_dir)
    source = FileSource(find_parts(os.fspath(name)), options, memory_limit)
    if options.symmetric and not (source.first and source.first.is_halved):
        return SymmetricSource(source, options.oneway)
    return source


def watching(
    name: str | os.PathLike[str], options: ReadOptions
) -> AbstractContextManager[Callable[[], None]]:
    """Enter before opening the input. Yields a function that raises if its files have changed."""
    is_table = options.format == "table"
    return refusing_only_what_lasts(lambda: None if is_table else listing(os.fspath(name)))
