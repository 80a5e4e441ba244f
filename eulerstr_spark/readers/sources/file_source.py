"""The files of an input as one stream of edges, under one schema."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.columnar.parquet import ParquetFile
from eulerstr_spark.readers.formats.detection import open_file
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.node_labels import NodeLabels
from eulerstr_spark.readers.schema.collations import collation_note
from eulerstr_spark.readers.schema.edge_schema import EdgeSchema
from eulerstr_spark.readers.sources.partition_columns import partition_columns, with_partitions
from eulerstr_spark.readers.sources.parts import Part, files_read, main_parts
from eulerstr_spark.readers.sources.source import EdgeSource, SchemaWidened
from eulerstr_spark.readers.text.notes import Notes
from eulerstr_spark.readers.text.opening import opened_as_text
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.readers.text.side_files import shapefile_sides_among
from eulerstr_spark.routes.maps.detection import choose_reading
from eulerstr_spark.routes.maps.features import Features
from eulerstr_spark.routes.maps.street_map import StreetMap
from eulerstr_spark.runtime.storage import LocalLocation, Location

if TYPE_CHECKING:
    from eulerstr_spark.readers.sources.pieces import Pieces


class FileSource(EdgeSource):
    def __init__(
        self, parts: list[Part], options: ReadOptions, memory_limit: int | None = None
    ) -> None:
        self._memory_limit = memory_limit
        sides = shapefile_sides_among([part.label for part in parts])
        self._former = [p.location for p in parts if p.label not in sides and not p.is_spooled]
        self.files, parts = files_read(parts), main_parts(parts)
        self._parts, self._options, self._notes = parts, options, Notes()
        self.notes, self.node_label = self._notes.sentences, options.node_label
        self.reasons = self._notes.reasons
        self.first: EdgeFile | None = None
        self._first_index = -1
        self._partitions = partition_columns(parts)
        self._has_widened = False
        self._edges = self._read_first_rows()
        self.schema, self.weight_column = self._edges.schema, self._edges.weight_column
        self.directed = self._edges.directed
        self._count_edges()
        self._note_collation()

    def _read_first_rows(self) -> EdgeSchema:
        """Take the columns from the first part that has rows; Spark writes many without."""
        found = None
        for index in range(len(self._parts)):
            with self._open(index) as file:
                if file is not None:
                    sample = self._with_partitions(NodeLabels(file).applied(file.sample()), index)
                    if len(sample) or (found is None and sample.columns):
                        found = index, file, sample
                    if len(sample):
                        break
        if found is None:
            if self._parts[0].is_whole_input:
                raise InputError(f"{self._parts[0].label}: the file is empty")
            return EdgeSchema.of_nothing(self._options, self._notes)
        self._first_index, self.first, sample = found
        self.listed_names = list(sample.columns)
        self._notes.add("format", f"Read as {self.first.title}.")
        if (options := choose_reading(self.first, sample, self._options)) is None:
            return self._read_map(StreetMap(self.first, sample, self._listed_rows(None)))
        if isinstance(sample, Features):
            self._add_files(sample.companions)
        return EdgeSchema.choose(self.first, sample, options, self._notes)

    def _read_map(self, streets: StreetMap) -> EdgeSchema:
        """Let the map stand for all the parts, and return the schema of its edges."""
        self.first, self.listed_names = streets, streets.listed_names
        self.crs, self.hints = streets.frame.crs, streets.hints
        self.bounds, self.restrictions = streets.bounds, streets.restrictions
        self._add_files(streets.companions)
        edges = EdgeSchema.choose(streets, streets.sample(), streets.options, self._notes)
        if streets.oneway:
            self.oneway_column = edges.schema.names.index(streets.oneway)
        return edges

    def _add_files(self, opened: Sequence[Location]) -> None:
        """Note the side files that a reader has found, which the parts' names may not show."""
        self._former += opened
        if opened:
            known = {file.uri for file in self.files}
            self.files += [file for file in opened if file.uri not in known]

    def former_version(self) -> tuple[list[Location], str | None]:
        return self._former, None

    def _count_edges(self) -> None:
        """Count what the headers declare. Parquet's also give every part's types in advance."""
        if len(self._parts) == 1 or isinstance(self.first, StreetMap):
            self.expected_edges = self.first.edge_count if self.first else None
        elif isinstance(self.first, ParquetFile) and isinstance(self.files[0], LocalLocation):
            self.expected_edges = 0
            for index in range(len(self._parts)):
                with self._open(index) as file:
                    if isinstance(file, ParquetFile) and file.edge_count:
                        self.expected_edges += file.edge_count
                        self._edges.admit(self._with_partitions(file.no_rows(), index))
            self.schema = self._edges.schema

    def _note_collation(self) -> None:
        if isinstance(self.first, ParquetFile) and (
            note := collation_note(self.first.stored_schema, self._edges.endpoints)
        ):
            self._notes.warn("collation", note)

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

    def _rows(self, attributes: bool) -> Iterator[Rows]:
        wanted = None if attributes else list(self._edges.endpoints)
        if isinstance(self.first, StreetMap):
            return self.first.rows(wanted)
        return self._listed_rows(wanted)

    def _listed_rows(self, wanted: list[str] | None) -> Iterator[Rows]:
        for index in range(len(self._parts)):
            with self._open(index) as file:
                if file is not None:
                    for rows in map(NodeLabels(file).applied, filter(len, file.rows(wanted))):
                        yield self._with_partitions(rows, index)

    @contextmanager
    def _open(self, index: int) -> Iterator[EdgeFile | None]:
        """Open a part's reader, which is None for a blank file."""
        part, options, first = self._parts[index], self._options, self.first
        if first and index == self._first_index:
            if first.is_loaded or first.text.is_temporary:
                yield first
                return
            first = None
        with opened_as_text(
            part.location, part.label, options.encoding, self._notes, self._memory_limit
        ) as text:
            file = open_file(text, options, first)
            declared = {item.directed for item in (file, first) if item}
            if declared >= {True, False} and options.directed is None:
                cause = "only some parts are directed: choose --directed or --undirected"
                raise InputError(f"{part.label}: {cause}")
            yield file

    def _with_partitions(self, rows: Rows, index: int) -> Rows:
        return with_partitions(rows, self._partitions, index)

    def pieces(self, rows: int) -> Pieces | None:
        from eulerstr_spark.readers.sources.pieces import Pieces

        first = self.first
        if not (first and first.is_piecewise and self.files) or first.text.is_temporary:
            return None
        return Pieces.cut(
            self._parts, self._open, first, self._first_index, self._edges, self._partitions, rows
        )
