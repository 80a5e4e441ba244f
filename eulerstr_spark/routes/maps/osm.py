"""OpenStreetMap's ways: as XML or PBF through pyosmium, and as the JSON of Overpass."""

import json
import mmap
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eulerstr_spark.core.arrays import excerpt, text_array, to_arrow
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted
from eulerstr_spark.readers.formats.signatures import MAGIC
from eulerstr_spark.routes.maps.features import Features, MapFile
from eulerstr_spark.routes.maps.frames import DEGREES, off_the_globe
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.osm_barriers import barrier_keys, is_barrier
from eulerstr_spark.routes.maps.osm_network import (
    CLOSED_ROAD,
    ONEWAY,
    STREET,
    OsmFeatures,
    Tags,
    WayFilter,
    is_street,
    role_of,
)
from eulerstr_spark.routes.maps.osm_restrictions import VEHICLES, Relation, is_restriction
from eulerstr_spark.runtime.storage.local import private_folder

DEFAULT_NETWORK = "walk"
WAYS_AT_ONCE = 1 << 15
UNITS_PER_DEGREE = 10_000_000
NOWHERE = (2**31 - 1, 2**31 - 1)  # as osmium has it

_DECLARATION = re.compile(rb"\A\s*(<\?xml[^>]*>)?")
_BOUNDS = re.compile(rb"<bounds\s[^>]*>")
_FIRST_OBJECT = re.compile(rb"<(node|way|relation)\s")
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*["']([^"']*)""")
_SIDES = ("minlon", "minlat", "maxlon", "maxlat")
_DELETED = re.compile(rb"""<(way|relation)(?=[^>]*\saction=["']delete)[^>]*\sid=["'](-?\d{1,19})""")
_FAILED_QUERY = re.compile(rb"<remark>\s*(runtime error[^<]*)")


Node = tuple[int, int, int]
"""A node's id, x and y. The id is 0 where the file gives only the position."""

BYTES_PER_BYTE = 14


class Way(NamedTuple):
    id: int
    name: str | None
    highway: str
    oneway: bool
    is_street: bool
    role: int
    tags: str
    nodes: list[Node]
    """They are listed in a direction that is allowed."""


class OsmFile(MapFile):
    title = "OpenStreetMap"
    library = "osmium"
    is_text = False

    def read_header(self) -> None:
        super().read_header()
        if self.first is not None:
            cause = "extracts may overlap, so only one is read: join them with `osmium merge`"
            raise InputError(f"{self.label}: {cause}")
        self.network = self.options.network or DEFAULT_NETWORK
        self._deleted: set[tuple[bytes, int]] = set()
        self.reads_turns = self.network in VEHICLES and not self.options.ignore_turn_restrictions
        self.reads_barriers = self.network != "all" and not self.options.ignore_barriers
        self.relations: list[Relation] = []
        self.barriers: list[int] = []
        self.bounds: list[list[float]] = []

    def rows(self, wanted: list[str] | None = None) -> Iterator[Features]:
        self._clipped, way_filter = 0, WayFilter(self.network, self.options.cover)
        ways = self._ways(way_filter)
        while batch := list(islice(ways, WAYS_AT_ONCE)):
            yield self._features(batch)
        way_filter.report(self.label, self.notes)
        if self._clipped:
            lost = f"left out {counted(self._clipped, 'segment')} with a node that it lacks"
            self.notes.add("clipped", f"The extract is clipped: {lost}.")

    def highways(self) -> Iterator[tuple[int, Tags, list[Node]]]:
        """Yield the id, the tags and the nodes of each way that has a highway tag.

        A deleted way is given without tags.
        """
        import osmium

        with self._opened() as file:
            with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
                box = reader.header().box()
            if box.valid() and not self.bounds:
                low, high = box.bottom_left, box.top_right
                self.bounds = [[low.lon, low.lat, high.lon, high.lat]]
            if self.reads_turns:
                self.relations = list(self._restrictions(file))
            nodes = _Nodes(file, self.network if self.reads_barriers else None)
            self.barriers, highways = nodes.barriers, osmium.filter.KeyFilter("highway")
            ways: Any = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(highways)
            for way in ways:
                tags = dict(islice(way.tags, len(way.tags)))  # running out costs a C++ exception
                is_deleted = way.deleted or (b"way", way.id) in self._deleted
                yield way.id, {} if is_deleted else tags, [nodes.place(node) for node in way.nodes]

    def _restrictions(self, file: Any) -> Iterator[Relation]:
        import osmium

        relations: Any = osmium.FileProcessor(file, osmium.osm.RELATION)
        for item in relations.with_filter(osmium.filter.KeyFilter("type")):
            is_deleted = item.deleted or (b"relation", item.id) in self._deleted
            if not is_deleted and is_restriction({"type": item.tags["type"]}):
                members = [(member.role, member.type, member.ref) for member in item.members]
                yield Relation(item.id, dict(item.tags), members)

    def incomplete(self, remark: str) -> InputError:
        return InputError(f"{self.label}: the download is incomplete: {excerpt(remark.strip())}")

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """Open a copy under a name of ours, since osmium runs curl for a name like a URL."""
        import osmium

        with private_folder() as folder:
            # Every node's position is kept: 16 bytes, for about 8 in PBF and 100 in XML.
            if MAGIC["osm"](self.text):
                self.require_room(4 * self.text.path.stat().st_size)
                self.copy_binary("osm", path := Path(folder, "map.osm.pbf"))
            else:
                self._unpack(path := Path(folder, "map.osm"))
                self.require_room(path.stat().st_size // 3)
            try:
                yield osmium.io.File(str(path))
            except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
                raise self.damaged(f"{error}; is it truncated?") from error

    def _unpack(self, path: Path) -> None:
        """Write the XML as plain UTF-8, and see to what osmium overlooks in it."""
        with path.open("w+b") as file:
            for index, chunk in enumerate(self.text.chunks()):
                file.write(chunk.data if index else _DECLARATION.sub(b"", chunk.data, 1))
            file.write(b"\n")
            file.flush()
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
                if failure := _FAILED_QUERY.search(text):
                    raise self.incomplete(failure[1].decode())
                # JOSM marks what is deleted, and lists a box for each download.
                self._deleted = {(kind, int(number)) for kind, number in _DELETED.findall(text)}
                first = _FIRST_OBJECT.search(text)
                boxes = _BOUNDS.findall(text, 0, first.start() if first else 0)
                self.bounds = [self.box(dict(_ATTRIBUTE.findall(box.decode()))) for box in boxes]

    def box(self, sides: dict[str, Any]) -> list[float]:
        try:
            return [float(sides[side]) for side in _SIDES]
        except (KeyError, TypeError, ValueError):
            raise self.damaged(f"its bounds lack a number for one of {', '.join(_SIDES)}") from None

    def _ways(self, way_filter: WayFilter) -> Iterator[Way]:
        seen = set()
        for number, tags, nodes in self.highways():
            if number in seen:
                cause = "it is listed twice, as in a file with history: use a plain extract"
                raise InputError(f"{self.label}, way {number}: {cause}")
            seen.add(number)
            along, against = way_filter.directions(tags) if tags else (False, False)
            if tags and ((role := role_of(tags, self.network)) == CLOSED_ROAD or along or against):
                placed = nodes if along else nodes[::-1]
                street = self.options.cover is None or is_street(tags, self.network)
                name, highway, every = tags.get("name"), tags["highway"], json.dumps(tags)
                yield Way(number, name, highway, along != against, street, role, every, placed)

    def _features(self, ways: list[Way]) -> Features:
        """Turn ways into features, with a line for each stretch whose nodes the extract has."""
        ids, names, highways, oneways, streets, roles, tags, listed = zip(*ways, strict=True)
        nodes = np.array([node for way in listed for node in way], np.int64).reshape(-1, 3)
        rows = np.repeat(np.arange(len(ways)), [len(way) for way in listed])
        points = nodes[:, 1:] / UNITS_PER_DEGREE
        is_placed = ~off_the_globe(points)
        is_segment = np.diff(rows) == 0
        is_whole = is_segment & is_placed[:-1] & is_placed[1:]
        is_open = np.array(roles)[rows[1:]] != CLOSED_ROAD
        self._clipped += int((is_segment & is_open & ~is_whole).sum())
        kept, closed = _stretches(is_whole & is_open), _stretches(is_whole & ~is_open)
        columns = {
            "name": text_array(names),
            "highway": text_array(highways),
            ONEWAY: to_arrow(np.array(oneways)),
            "osmid": to_arrow(np.array(ids, np.int64)),
        }
        if self.options.cover is not None:
            columns[STREET] = to_arrow(np.array(streets))
        return OsmFeatures(
            columns,
            self.label,
            np.array(ids),
            "way",
            lines=kept._replace(points=points[kept.points]),
            line_rows=rows[kept.points[kept.offsets[:-1]]],
            skipped=Counter(),
            crs=DEGREES.crs,
            bounds=self.bounds,
            relations=self.relations,
            nodes=nodes[kept.points, 0] if nodes[kept.points, 0].all() else None,
            roles=np.array(roles),
            closed=closed._replace(points=points[closed.points]),
            closed_names=text_array(
                [names[row] or "" for row in rows[closed.points[closed.offsets[:-1]]]]
            ),
            tags=text_array(tags),
            barriers=self.barriers,
        )


def _stretches(is_joined: np.ndarray) -> Lines:
    """Return lines of point numbers, given whether each point is joined to the next."""
    follows, leads = np.append(False, is_joined), np.append(is_joined, False)
    kept = np.flatnonzero(follows | leads)
    return Lines(kept, np.append(np.flatnonzero(~follows[kept]), len(kept)))


class OverpassFile(OsmFile):
    """The JSON of Overpass and of OpenStreetMap's own API, which osmium cannot read."""

    title = "Overpass JSON"
    library = "shapely"
    is_text = True

    def highways(self) -> Iterator[tuple[int, Tags, list[Node]]]:
        try:
            document = json.loads(self.text.whole(BYTES_PER_BYTE))
            if "error" in (remark := document.get("remark", "")):
                raise self.incomplete(remark)
            elements = document["elements"]
            nodes = (item for item in elements if item["type"] == "node" and "lat" in item)
            positions = {node["id"]: _position(node) for node in nodes}
            if self.reads_barriers:
                tagged = (item for item in elements if item["type"] == "node" and "tags" in item)
                stops = (node for node in tagged if is_barrier(_tags(node), self.network))
                self.barriers = [_id(node["id"]) for node in stops]
            if "bounds" in document:
                self.bounds = [self.box(document["bounds"])]
            if self.reads_turns:
                relations = (item for item in elements if item["type"] == "relation")
                self.relations = [_relation(one) for one in relations if is_restriction(_tags(one))]
            for item in elements:
                if item["type"] != "way" and "nodes" in item:
                    raise ValueError(f"a way has the type {item['type']!r}")
                if item["type"] == "way" and "highway" in item.get("tags", ()):
                    yield _id(item["id"]), _tags(item), _nodes(item, positions)
        except json.JSONDecodeError as error:
            raise self.text.error(error.lineno, f"damaged or truncated JSON: {error.msg}") from None
        except KeyError as error:
            raise self.damaged(f"an object lacks the key {error}") from None
        except (AttributeError, TypeError, ValueError, OverflowError, RecursionError) as error:
            raise self.damaged(f"{error!s:.200}") from None


class _Nodes:
    """Where the nodes are. They are read first, because Overpass may list them after the ways."""

    def __init__(self, file: Any, network: str | None) -> None:
        """Read the nodes, and list the ``barriers`` that stop a network."""
        import osmium

        self.barriers: list[int] = []
        self._network = network or ""
        more = [osmium.filter.KeyFilter(*barrier_keys(network)), self] if network else []
        self._file, self._index = file, osmium.index.create_map("sparse_mem_array")
        indexer = osmium.NodeLocationsForWays(self._index)
        with osmium.io.Reader(file, osmium.osm.NODE) as reader:
            osmium.apply(reader, indexer, *more)
        # The index is sorted when it sees its first way.
        with osmium.io.Reader(osmium.io.FileBuffer(b"w1\n", "opl")) as reader:
            osmium.apply(reader, indexer)

    def node(self, node: Any) -> None:
        """osmium calls this for each node that may be a barrier."""
        if is_barrier(dict(node.tags), self._network):
            self.barriers.append(node.id)

    def place(self, node: Any) -> Node:
        number, location = node.ref, node.location  # Overpass's `out geom` puts it on the way
        if not location.valid():
            try:
                location = self._index.get(number) if number >= 0 else self._unsaved[number]
            except KeyError:
                return number, *NOWHERE
        return number, location.x, location.y

    @cached_property
    def _unsaved(self) -> dict[int, Any]:
        """Editors and converters give new nodes negative ids, which the index does not take."""
        import osmium

        nodes: Any = osmium.FileProcessor(self._file, osmium.osm.NODE)
        return {node.id: node.location for node in nodes if node.id < 0}


def _tags(element: dict[str, Any]) -> Tags:
    return {key: str(value) for key, value in element.get("tags", {}).items()}


def _relation(element: dict[str, Any]) -> Relation:
    listed = element.get("members", ())
    members = [(item["role"], item["type"][:1], _id(item["ref"])) for item in listed]
    return Relation(_id(element["id"]), _tags(element), members)


def _nodes(way: dict[str, Any], positions: dict[int, tuple[int, int]]) -> list[Node]:
    """Place a way's nodes. ``out geom`` gives their positions, and ``out tags geom`` only those."""
    ids = way.get("nodes") or [0] * len(way.get("geometry", ()))
    points = way.get("geometry") or [None] * len(ids)
    if len(points) != len(ids):
        raise ValueError(f"way {way['id']} has {len(ids)} nodes and {len(points)} positions")
    return [
        (_id(node), *(_position(point) if point else positions.get(node, NOWHERE)))
        for node, point in zip(ids, points, strict=True)
    ]


def _id(value: Any) -> int:
    if type(value) is not int or abs(value) >= 2**63:
        raise ValueError(f"{value!r} is not an id")
    return value


def _position(point: dict[str, Any]) -> tuple[int, int]:
    lon, lat = float(point["lon"]), float(point["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(f"({lon:g}, {lat:g}) is no longitude and latitude")
    return round(lon * UNITS_PER_DEGREE), round(lat * UNITS_PER_DEGREE)
