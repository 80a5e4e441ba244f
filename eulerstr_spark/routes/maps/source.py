"""A map as a source of edges. It is held whole, since any two of its lines may meet."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow, to_mask
from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.edge_schema import EdgeSchema
from eulerstr_spark.readers.schema.line_columns import line_columns
from eulerstr_spark.readers.sources.file_source import FileSource, InputFiles
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.routes.maps.edge_rows import EdgeRows, Edges
from eulerstr_spark.routes.maps.features import (
    BYTES_PER_LINE,
    BYTES_PER_POINT,
    MEMORY_ADVICE,
    Features,
    MapFile,
    table_features,
)
from eulerstr_spark.routes.maps.frames import choose_frame
from eulerstr_spark.routes.maps.junctions import (
    Drawing,
    all_heights,
    cut_at_junctions,
    draw,
    height_noise,
    numbered_as_met,
    refuse_rival_ids,
    with_levels,
)
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.osm import OsmFile
from eulerstr_spark.routes.maps.osm_barriers import parted_at
from eulerstr_spark.routes.maps.osm_network import (
    ONE_WAY_NETWORKS,
    ONEWAY,
    STREET,
    OsmFeatures,
    WayFilter,
    has_osm_tags,
    street_mask,
    tag_values,
)
from eulerstr_spark.routes.maps.osm_restrictions import Restriction, restrictions_of
from eulerstr_spark.routes.maps.osm_sidepaths import streets_stood_for, with_streets
from eulerstr_spark.runtime.storage import Location

# Narrower gaps are pointed out: in metres, or on a plane as a share of the median line.
NEAR_METRES, NEAR_SHARE = 5.0, 0.05


class MapFacts(NamedTuple):
    crs: str | None
    """The coordinate system of the edges' lines."""
    bounds: np.ndarray = np.zeros((0, 4))
    """The boxes that an extract says it was cut to."""
    restrictions: Sequence[Restriction] = ()
    """The turn restrictions that bind --network."""
    oneway_column: int | None = None
    """The position in the schema of a column that --network has filled."""
    tag: Callable[[str], pa.Array | None] = lambda _: None
    """It gives a tag's value for each listed edge, if the map is OpenStreetMap's."""


def map_facts(source: EdgeSource) -> MapFacts:
    """Return what a source knows as a map. An edge list knows at most its coordinate system."""
    if isinstance(listed := source.as_listed, MapSource):
        return listed.facts
    return MapFacts(source.report_keys().get("crs"))


class MapSource(FileSource):
    """The edges of one map, which stands for all the input's files."""

    def __init__(self, input: InputFiles, first: EdgeFile, sample: Rows) -> None:
        self._streets = streets = StreetMap(first, sample, input.rows())
        if input.notes.page_doubt and len(input.parts) == 1 and not input.options.format:
            raise InputError(f"{input.notes.page_doubt}; --format geojson takes this page alone")
        input.add_files(streets.companions)
        edges = EdgeSchema.choose(streets, streets.sample(), streets.options, input.notes)
        super().__init__(input, streets, edges, streets.listed_names)
        self.hints, self.expected_edges = streets.hints, streets.edge_count
        oneway = self.schema.names.index(streets.oneway) if streets.oneway else None
        crs, restrictions = streets.frame.crs, streets.restrictions
        self.facts = MapFacts(crs, streets.bounds, restrictions, oneway, streets.tag)
        self.own_oneway = oneway

    def report_keys(self) -> dict[str, str]:
        return {"crs": self._streets.frame.crs}

    def require_plain_edges(self, reading: ReadOptions) -> None:
        super().require_plain_edges(reading)
        if self.facts.oneway_column is not None and reading.network in ONE_WAY_NETWORKS:
            raise InputError(
                "this --network has one-way streets: use --mode postman, or --directed to take "
                "each side of a street as an edge"
            )
        if self.facts.oneway_column is not None:
            log.warning("only --mode postman and --directed obey the map's one-way footpaths")
        if self.facts.restrictions:
            log.warning("only --mode postman obeys the map's turn restrictions")

    def relisted(self, options: ReadOptions, memory_limit: int | None) -> EdgeSource:
        for name in ("symmetric", "distinct", "multiplicity"):
            # Restrictions name edges by their index, which these would change.
            if self.facts.restrictions and getattr(options, name):
                raise InputError(f"this map lists each street once already: drop --{name}")
        return super().relisted(options, memory_limit)

    def _rows(self, attributes: bool) -> Iterator[Rows]:
        return self._streets.rows(None if attributes else list(self._edges.endpoints))


class StreetMap(EdgeFile):
    """All the input's map files, read as one. ``listed`` is their rows, ``sample`` the first."""

    title = "a map"
    is_map, ids_are_text = True, False

    def __init__(self, file: EdgeFile, sample: Rows, listed: Iterable[Rows]) -> None:
        super().__init__(file.text, file.options, None)
        require_extra("maps", "reading a map", "pyproj", "scipy", "shapely")
        self.hints: list[str] = []
        self.companions: list[Location] = []
        self._batches = self._read(file, sample, listed)
        self._first_rows = np.cumsum([0, *map(len, self._batches)])
        at_levels = with_levels(self._batches, self.notes)
        self._batches, self._has_levels = at_levels or self._batches, at_levels is not None
        self._is_osm = isinstance(file, OsmFile) or self.options.network is not None
        if not isinstance(file, OsmFile):
            self._choose_ways()
        edges = self._join()
        self.bounds = np.array(self._batches[0].bounds).reshape(-1, 4)
        if isinstance(file, MapFile) and not self._is_osm and self.options.snap is None:
            refuse_rival_ids(self._batches, edges.ends, file.label)
        self.oneway = None
        self._stood_for = None
        if self._is_osm:
            oneway = np.concatenate([to_mask(batch.columns[ONEWAY]) for batch in self._batches])
            if self.options.directed:
                edges = edges.with_ways_back(~oneway[edges.rows])
            elif self.options.network in ONE_WAY_NETWORKS or oneway[edges.rows].any():
                self.oneway = ONEWAY
            self._find_sidepaths(edges)
        self._row_of_edge = edges.rows
        self.restrictions = restrictions_of(self._batches, edges, self.options, self.notes)
        self._rows = EdgeRows(self._batches, edges, self.frame, file)
        self.endpoints, self.listed_names = self._rows.endpoints, self._rows.listed_names(sample)
        self.options = self._rows.with_costs(self.listed_names)
        self.edge_count = len(edges.rows)

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        stood_for = self._stood_for
        for rows in self._rows.stream(only_endpoints=wanted is not None):
            if stood_for is None:
                yield rows
            else:
                yield with_streets(rows, stood_for[: len(rows)])
                stood_for = stood_for[len(rows) :]

    def tag(self, key: str) -> pa.Array | None:
        if not self._is_osm and not any(map(has_osm_tags, self._batches)):
            return None
        values = pa.concat_arrays([tag_values(batch, key) for batch in self._batches])
        return values.take(to_arrow(self._row_of_edge))

    def _find_sidepaths(self, edges: Edges) -> None:
        ways = [batch for batch in self._batches if isinstance(batch, OsmFeatures)]
        self._stood_for = streets_stood_for(ways, edges, self.frame, self.notes)
        if self._stood_for is not None and self.options.cover is not None:
            # The tags alone no longer say what is a street, so a column must.
            for number, batch in enumerate(ways):
                if (mask := street_mask(batch.columns, self.options.network)) is not None:
                    columns = batch.columns | {STREET: to_arrow(mask)}
                    self._batches[number] = replace(batch, columns=columns)

    def _read(self, file: EdgeFile, sample: Rows, listed: Iterable[Rows]) -> list[Features]:
        if not isinstance(file, MapFile):
            columns = line_columns(sample)
            named = ", ".join(map(repr, columns))
            self.notes.add("map", f"Read as a map, with its lines in {named}.")
        batches, needed, lines, self.crs = [], 0, 0, file.crs
        for rows in listed:
            batch = rows if isinstance(rows, Features) else table_features(rows, columns)
            batches.append(batch)
            self.companions += batch.companions
            lines += len(batch.line_rows)
            needed += BYTES_PER_POINT * len(batch.lines.points)
            needed += BYTES_PER_LINE * len(batch.line_rows)
            needed += sum(values.nbytes for values in batch.columns.values())
            what = f"a map is held whole: joining {counted(lines, 'line')} (so far)"
            require_memory(needed, self.text.memory_limit, what, MEMORY_ADVICE)
        return batches

    def _choose_ways(self) -> None:
        """Apply --network to OpenStreetMap's tags in a format of a GIS, or point it out."""
        if self.options.network is not None:
            way_filter = WayFilter(self.options.network, self.options.cover)
            self._batches = [way_filter.apply(batch) for batch in self._batches]
            way_filter.report(self.label, self.notes)
            if self.options.network != "all" and not self.options.ignore_barriers:
                formats = "OSM XML, PBF and Overpass JSON"
                self.notes.add("barriers", f"Barriers are passed: only {formats} give them.")
        elif any(map(has_osm_tags, self._batches)):
            self.notes.warn(
                "network",
                "The lines have OpenStreetMap's tags, and all are taken, even motorways and "
                "private roads: --network walk, bike or drive obeys the tags, roundabouts "
                "included, and --network all takes every way.",
            )

    def _join(self) -> Edges:
        from eulerstr_spark.routes.maps import gaps

        drawing, node_ids = self._draw()
        if not self._is_osm:
            drawing = gaps.join_touching(drawing)
        if self.options.snap:
            flat = self.frame.flattened(drawing.positions)
            drawing, widths = gaps.snap(drawing, flat, self.options.snap)
            widest = f", the widest of {self._distance(widths.max())}" if len(widths) else ""
            self.notes.add("snap", f"--snap closed {counted(len(widths), 'gap')}{widest}.")
        if not self._is_osm:  # there, ways that do not share a node were drawn apart on purpose
            self._point_out_gaps(drawing)
        first = self._batches[0]
        barriers = np.array(first.barriers if isinstance(first, OsmFeatures) else (), np.int64)
        at_barriers = np.flatnonzero(np.isin([] if node_ids is None else node_ids, barriers))
        cut = cut_at_junctions(drawing, at_barriers)
        ends = cut.lines.points[cut.lines.ends]
        if node_ids is None:
            return Edges(numbered_as_met(ends), cut.at(cut.positions), cut.rows)
        ids = parted_at(barriers, node_ids[ends])
        if parted := len(np.unique(node_ids[ends][ids != node_ids[ends]])):
            count = counted(parted, "barrier")
            self.notes.add("barriers", f"Stopped at {count}; --ignore-barriers passes them.")
        return Edges(ids, cut.at(cut.positions), cut.rows)

    def _draw(self) -> tuple[Drawing, np.ndarray | None]:
        """Choose the frame, and return all lines, with each place's id if the file gives them."""
        batches = self._batches
        skipped = sum((batch.skipped for batch in batches), Counter[str]())
        if not any(len(batch.line_rows) for batch in batches):
            raise self._no_lines(skipped)
        lines = Lines.concatenate([batch.lines for batch in batches])
        starts = zip(batches, self._first_rows, strict=False)
        rows = np.concatenate([batch.line_rows + first for batch, first in starts])
        nodes = [batch.nodes for batch in batches if batch.nodes is not None]
        ids = np.concatenate(nodes) if len(nodes) == len(batches) else None
        self.frame = choose_frame(lines, self.options.crs, self._crs(), self.label, self.notes)
        drawing, firsts = draw(lines, rows, ids, self._scaled_heights(lines))
        skipped += Counter({"zero-length line": len(rows) - len(drawing.rows)})
        if not len(drawing.rows):
            raise self._no_lines(skipped)
        if skipped:
            self.notes.warn("skipped", f"Only lines are edges: left out {_tally(skipped)}.")
        self._point_out_overpasses(drawing)
        return drawing, None if ids is None else ids[firsts]

    def _scaled_heights(self, lines: Lines) -> np.ndarray | None:
        heights = all_heights(self._batches)
        if heights is None or self._has_levels:
            return heights
        noise = max(height_noise(lines, heights, self.frame), self.options.snap or 0)
        rule = f"Lines meet only where their heights differ by at most {self._distance(noise)}"
        self.notes.add("heights", f"{rule}; they are measured in x and y.")
        return heights / noise

    def _point_out_overpasses(self, drawing: Drawing) -> None:
        if drawing.heights is None:
            return
        stacked = drawing.positions[1:][(np.diff(drawing.positions, axis=0) == 0).all(axis=1)]
        if len(stacked):
            points, (x, y) = counted(len(np.unique(stacked, axis=0)), "point"), stacked[0]
            cause = "levels" if self._has_levels else "heights"
            sentence = f"Lines do not meet at {points} where their {cause} differ"
            advice = "" if self._has_levels else "; --snap D joins heights that differ by up to D"
            self.notes.warn("overpasses", f"{sentence}, first at ({x:.10g}, {y:.10g}){advice}.")

    def _no_lines(self, skipped: Counter[str]) -> InputError:
        found = f", only {_tally(skipped)}" if skipped else ""
        advice = ": its ways lack their nodes; ask Overpass for `out geom`" if self._is_osm else ""
        return InputError(f"{self.label}: the map has no lines{found}{advice}")

    def _crs(self) -> str | None:
        declared = {batch.crs: batch.label for batch in self._batches if batch.crs}
        if len(declared) > 1 and self.options.crs is None:
            one, other, *_ = declared.values()
            raise InputError(f"{other}: its CRS is not that of {one}: save the two in the same")
        return next(iter(declared), self.crs)

    def _point_out_gaps(self, drawing: Drawing) -> None:
        from eulerstr_spark.routes.maps import gaps

        flat = self.frame.flattened(drawing.positions)
        lines = drawing.at(flat)
        usual = float(np.median(lines.totals(lines.spans())))
        near = NEAR_METRES if self.frame.geographic else NEAR_SHARE * usual
        misses = gaps.near_misses(drawing, flat, near)
        if len(misses.places):
            first = misses.widths.argmin()
            x, y = drawing.positions[misses.places[first]]
            count = counted(len(misses.places), "line end nearly touches", "line ends nearly touch")
            self.hints.append(
                f"{count} a line, the closest at ({x:.10g}, {y:.10g}) with a gap of "
                f"{self._distance(misses.widths[first])}. If they should meet, "
                f"--snap {_rounded_up(1.2 * misses.widths.max()):g} joins them."
            )
            self.notes.warn("gaps", self.hints[0])

    def _distance(self, distance: float) -> str:
        return f"{float(f'{distance:.2g}'):g}" + (" m" if self.frame.geographic else "")


def _tally(things: Counter[str]) -> str:
    return ", ".join(counted(count, name) for name, count in things.items())


def _rounded_up(number: float) -> float:
    """Round up to one significant digit."""
    unit = 10.0 ** math.floor(math.log10(number))
    return math.ceil(number / unit) * unit
