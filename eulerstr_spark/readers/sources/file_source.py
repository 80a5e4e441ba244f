"""The files of an input as one stream of edges, under one schema."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.registry import choose_reading, maps, open_file
from eulerstr_spark.readers.schema.edge_schema import EdgeSchema
from eulerstr_spark.readers.sources.parts import (
    Part,
    files_read,
    main_parts,
    partition_columns,
    shapefile_sides_among,
    with_partitions,
)
from eulerstr_spark.readers.sources.source import EdgeSource, SchemaWidened
from eulerstr_spark.readers.text.rows import Notes, Rows
from eulerstr_spark.readers.text.text_file import opened_as_text
from eulerstr_spark.runtime.storage import LocalLocation, Location

if TYPE_CHECKING:
    from eulerstr_spark.readers.sources.splits import Splits


class InputFiles:
    """The parts of an input, each opened by its format's reader, and their rows as listed."""

    def __init__(
        self,
        parts: list[Part],
        options: ReadOptions,
        memory_limit: int | None = None,
        among: Sequence[Part] = (),
    ) -> None:
        """Take the parts. Their partitions get types that suit all that they are ``among``."""
        sides = shapefile_sides_among([part.label for part in parts])
        self.former_files = [p.location for p in parts if p.label not in sides and not p.is_spooled]
        self.files, self.parts = files_read(parts), main_parts(parts)
        self.options, self.notes, self._memory_limit = options, Notes(), memory_limit
        self.partitions = {
            name: values[: len(self.parts)]
            for name, values in partition_columns([*self.parts, *among]).items()
        }
        self.first: EdgeFile | None = None
        self.first_index = -1

    def as_source(self) -> FileSource:
        """Read the first rows, and decide whether they are edges or the lines of a map."""
        if (found := self.find_first_rows()) is None:
            if self.parts[0].is_whole_input:
                raise InputError(f"{self.parts[0].label}: the file is empty")
            return FileSource(self, None, EdgeSchema.of_nothing(self.options, self.notes), ())
        self.first_index, first, sample = found
        self.first = first
        self.notes.add("format", f"Read as {first.title}.")
        if (options := choose_reading(first, sample, self.options)) is None:
            if self.options.columns is not None or self.options.where is not None:
                raise InputError(
                    f"{first.label} is a map, to which --where and --columns do not apply"
                )
            return maps().open_map(self, first, sample)
        self.add_files(first.companions)
        edges = EdgeSchema.choose(first, sample, options, self.notes)
        source = FileSource(self, first, edges, list(sample.columns))
        wide = (at.name for at in edges.schema if not pa.types.is_primitive(at.type))
        sampled_bytes = sum(sample.columns[name].nbytes for name in wide if name in sample.columns)
        source.text_bytes = sampled_bytes // max(len(sample), 1)
        return source

    def add_files(self, opened: Sequence[Location]) -> None:
        """Note the side files that a reader has found, which the parts' names may not show."""
        self.former_files += opened
        if opened:
            known = {file.uri for file in self.files}
            self.files += [file for file in opened if file.uri not in known]

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        for index in range(len(self.parts)):
            with self.open(index) as file:
                if file is not None:
                    for rows in map(_vertex_namer(file), filter(len, file.rows(wanted))):
                        yield with_partitions(rows, self.partitions, index)

    @contextmanager
    def open(self, index: int) -> Iterator[EdgeFile | None]:
        """Open a part's reader, which is None for a blank file."""
        part, options, first = self.parts[index], self.options, self.first
        if first and index == self.first_index:
            if first.is_loaded or first.text.is_temporary:
                yield first
                return
            first = None
        with opened_as_text(
            part.location, part.label, options.encoding, self.notes, self._memory_limit
        ) as text:
            file = open_file(text, options, first)
            declared = {item.directed for item in (file, first) if item}
            if declared >= {True, False} and options.directed is None:
                cause = "only some parts are directed: choose --directed or --undirected"
                raise InputError(f"{part.label}: {cause}")
            yield file

    def find_first_rows(self) -> tuple[int, EdgeFile, Rows] | None:
        """Find the first part that has rows, or else columns; Spark writes many without."""
        found = None
        for index in range(len(self.parts)):
            with self.open(index) as file:
                if file is not None:
                    sample = _vertex_namer(file)(file.sample())
                    sample = with_partitions(sample, self.partitions, index)
                    if len(sample):
                        return index, file, sample
                    if found is None and sample.columns:
                        found = index, file, sample
        return found


def _vertex_namer(file: EdgeFile) -> Callable[[Rows], Rows]:
    """Return a function that puts the nodes' labels in the place of their ids, if that is due."""
    if not file.node_keys and file.options.node_label is None:
        return lambda rows: rows
    from eulerstr_spark.readers.formats.node_labels import NodeLabels

    return NodeLabels(file).apply


class FileSource(EdgeSource):
    """The edges of an input's files. ``first`` is the reader whose rows gave the columns."""

    def __init__(
        self, input: InputFiles, first: EdgeFile | None, edges: EdgeSchema, names: Sequence[str]
    ) -> None:
        self._input, self.first, self._edges, self.listed_names = input, first, edges, names
        self.files, self.node_label = input.files, input.options.node_label
        self.notes, self.reasons = input.notes.sentences, input.notes.reasons
        self.weight_column, self.directed = edges.weight_column, edges.directed
        self.weight_doubt, self._has_widened = input.notes.weight_doubt, False
        if first and len(input.parts) == 1:
            self.expected_edges = first.edge_count
        if first and not first.is_text:
            self._read_parquet_footers()
        self.schema = edges.schema

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        stream = self._rows(attributes)
        for rows in stream:
            columns, reason = self._edges.admit(rows, attributes)
            if reason:
                if self._has_widened:  # once more and no more: see all that is left
                    for later in stream:
                        self._edges.admit(later, attributes)
                self.schema, self._has_widened = self._edges.schema, True
                raise SchemaWidened(reason)
            yield self._edges.conform(rows, columns, attributes)

    def place_of(self, edge_index: int) -> str:
        for rows in self._rows(attributes=False):
            if edge_index < len(rows):
                return rows.place(edge_index)
            edge_index -= len(rows)
        raise IndexError("no such edge")

    def row_numbers(self) -> np.ndarray:
        """Return the number of each edge's row or line. A map cuts one row into several edges."""
        return np.concatenate([np.asarray(rows.numbers) for rows in self._rows(attributes=False)])

    def former_version(self) -> tuple[list[Location], str | None]:
        return self._input.former_files, None

    def report_keys(self) -> dict[str, str]:
        return {"crs": self.first.crs} if self.first and self.first.crs is not None else {}

    def relisted(self, options: ReadOptions, memory_limit: int | None) -> EdgeSource:
        """Drop and repeat edges as --symmetric, --distinct and --multiplicity ask."""
        halves = options.symmetric and not (self.first and self.first.is_halved)
        if not (self.first and (halves or options.distinct or options.multiplicity)):
            return self
        from eulerstr_spark.readers.sources.relisted import DistinctSource, MultipliedSource
        from eulerstr_spark.readers.sources.symmetric import SymmetricSource

        if halves and options.multiplicity:  # An edge's two listings must have the same count.
            SymmetricSource(MultipliedSource(self, options), options.oneway).counts()
        source: EdgeSource = SymmetricSource(self, options.oneway) if halves else self
        source = DistinctSource(source, options, memory_limit) if options.distinct else source
        return MultipliedSource(source, options) if options.multiplicity else source

    def splits(self) -> Splits | None:
        from eulerstr_spark.readers.sources.splits import Splits

        first = self.first
        if not (first and first.is_splittable and self.files) or first.text.is_temporary:
            return None
        return Splits(self._input, self._edges)

    def _rows(self, attributes: bool) -> Iterator[Rows]:
        return self._input.rows(self._edges.wanted(attributes))

    def _read_parquet_footers(self) -> None:
        """Count the edges of local Parquet parts, and learn all their types in advance."""
        from eulerstr_spark.readers.formats.columnar import collation_note
        from eulerstr_spark.readers.formats.columnar.parquet import ParquetFile

        input = self._input
        if not isinstance(self.first, ParquetFile):
            return
        if len(input.parts) > 1 and isinstance(self.files[0], LocalLocation):
            self.expected_edges = 0
            for index in range(len(input.parts)):
                with input.open(index) as file:
                    if isinstance(file, ParquetFile) and file.edge_count:
                        self.expected_edges += file.edge_count
                        self._edges.admit(with_partitions(file.no_rows(), input.partitions, index))
        if note := collation_note(self.first.stored_schema, self._edges.endpoints):
            input.notes.warn("collation", note)
