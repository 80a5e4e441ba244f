"""A map as a source of edges, and what it tells a route beyond them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import log
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.edge_schema import EdgeSchema
from eulerstr_spark.readers.sources.file_source import FileSource, InputFiles
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.readers.sources.symmetric import SymmetricSource
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.routes.maps.osm_restrictions import Restriction
from eulerstr_spark.routes.maps.street_map import StreetMap


class MapFacts(NamedTuple):
    crs: str | None
    """The coordinate system of the edges' lines."""
    bounds: np.ndarray = np.zeros((0, 4))
    """The boxes that an extract says it was cut to."""
    restrictions: Sequence[Restriction] = ()
    """The turn restrictions that bind --network."""
    oneway_column: int | None = None
    """The position in the schema of a column that --network has filled."""


def map_facts(source: EdgeSource) -> MapFacts:
    """Return what a source knows as a map. An edge list knows at most its coordinate system."""
    listed = source.listed if isinstance(source, SymmetricSource) else source
    if isinstance(listed, MapSource):
        return listed.facts
    return MapFacts(source.report_keys().get("crs"))


class MapSource(FileSource):
    """The edges of one map, which stands for all the input's files."""

    def __init__(self, input: InputFiles, first: EdgeFile, sample: Rows) -> None:
        self._streets = streets = StreetMap(first, sample, input.rows())
        input.add_files(streets.companions)
        edges = EdgeSchema.choose(streets, streets.sample(), streets.options, input.notes)
        super().__init__(input, streets, edges, streets.listed_names)
        self.hints, self.expected_edges = streets.hints, streets.edge_count
        oneway = self.schema.names.index(streets.oneway) if streets.oneway else None
        self.facts = MapFacts(streets.frame.crs, streets.bounds, streets.restrictions, oneway)

    def report_keys(self) -> dict[str, str]:
        return {"crs": self._streets.frame.crs}

    def require_plain_edges(self, reading: ReadOptions) -> None:
        super().require_plain_edges(reading)
        if self.facts.oneway_column is not None:
            raise InputError(
                "this --network has one-way streets: use --mode postman, or --directed to take "
                "each side of a street as an edge"
            )
        if self.facts.restrictions:
            log.warning("only --mode postman obeys the map's turn restrictions")

    def without_second_listings(self, oneway: str | None) -> SymmetricSource:
        if self.facts.restrictions:  # They name edges by their index, which this would change.
            raise InputError("this map lists each street once already: drop --symmetric")
        return SymmetricSource(self, oneway, self.facts.oneway_column)

    def _rows(self, attributes: bool) -> Iterator[Rows]:
        return self._streets.rows(None if attributes else list(self._edges.endpoints))
