"""Graph files as streams of Arrow batches. docs/formats.md describes what is read, and how.

``parts`` finds the files and ``text`` decodes them. Each format is one ``EdgeFile``, and
``FileSource`` joins those into an ``EdgeSource`` with the endpoints first.
"""

import os
from dataclasses import replace

from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources.file_source import InputFiles
from eulerstr_spark.readers.sources.listing import Inputs, Listing, watching
from eulerstr_spark.readers.sources.parts import Part, find_parts
from eulerstr_spark.readers.sources.source import EdgeSource, SchemaWidened, read_through
from eulerstr_spark.runtime.storage import Location

READER_VERSION = 2
"""Raise this when a release reads some input as another graph. Older results are then verified."""

__all__ = [
    "READER_VERSION",
    "EdgeSource",
    "Inputs",
    "Listing",
    "SchemaWidened",
    "open_source",
    "open_staged",
    "read_through",
    "watching",
]


def open_source(
    input: Listing | str | os.PathLike[str],
    options: ReadOptions,
    work_dir: str | None = None,
    memory_limit: int | None = None,
) -> EdgeSource:
    """Open a file, a folder, a glob, or ``-`` for standard input.

    Only the first rows are read here; damage further on raises InputError from ``batches``.
    ``memory_limit`` is for the formats that are loaded whole.
    """
    name = input.name if isinstance(input, Listing) else os.fspath(input)
    if options.format == "table":
        from eulerstr_spark.readers.sources.catalog import TableSource

        return TableSource(name, options, work_dir)
    parts = input.parts if isinstance(input, Listing) else find_parts(name)
    source = InputFiles(parts, options, memory_limit).as_source()
    if options.symmetric and not (source.first and source.first.is_halved):
        return source.without_second_listings(options.oneway)
    return source


def open_staged(files: list[Location], name: str, options: ReadOptions) -> EdgeSource:
    """Open the Parquet files that Spark has written for a DataFrame or a table of this name."""
    labels = [f"{name}, part {at + 1}" if len(files) > 1 else name for at in range(len(files))]
    parts = [Part(file, label, {}) for file, label in zip(files, labels, strict=True)]
    return open_source(Listing([name], parts, is_table=False), replace(options, format="parquet"))
