"""The one definition of every option: its name, the values that it takes, and its flag.

A type checker reads these classes through ``Unpack``. The flags, the checks of values and the
lists in the docstrings are made from them. To add an option, add a line to its group here, and a
field to the dataclass that carries it through the job, such as ``TourOptions``.
"""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from os import PathLike
from typing import Annotated, Any, Literal, SupportsFloat, SupportsIndex, TypedDict, is_typeddict

from eulerstr_spark.core.options.definitions import Flag, options_of

Name = str | PathLike[str]
Column = str | SupportsIndex
Mode = Literal["circuit", "path", "trails", "postman"]
EngineName = Literal["auto", "spark", "local"]
Shape = Literal["random", "sorted", "torus", "hubs", "triangles", "windmill", "cycle", "uniform"]
IdStyle = Literal["dense", "sparse", "text"]
Format = Literal[
    "parquet", "orc", "feather", "gpkg", "shp", "osm", "geojson", "overpass", "gpx", "kml", "wkt",
    "graphml", "gexf", "gml", "dot", "pajek", "tntp", "mtx", "jsonl", "json", "markdown", "sif",
    "arrows", "dimacs", "metis", "adjlist", "matrix", "csv", "xlsx", "table",
]  # fmt: skip

_walk = partial(Flag, "the walk")
_route = partial(Flag, "the route (--mode postman)")
_reading = partial(Flag, "reading (detected unless given)")
_keys = partial(Flag, "a graph for each key")
_table = partial(Flag, "a table as OUTPUT")
_maps = partial(Flag, "reading maps")
_kmers = partial(Flag, "the k-mers of sequences")
_running = partial(Flag, "running")
_spark = partial(Flag, "Spark")
_graph = partial(Flag, "the graph")
_drawing = partial(Flag, "drawing")


class ModeAndStart(TypedDict, total=False):
    mode: Annotated[
        Mode | None,
        _walk(
            "circuit (default): one closed walk; path: one walk; trails: the fewest walks; "
            "postman: the shortest route, with repeats"
        ),
    ]
    start: Annotated[Hashable, _walk("the first walk starts at this vertex", "V")]


class WalkEnds(TypedDict, total=False):
    end: Annotated[Hashable, _walk("a path or a route ends at this vertex", "V")]
    first_edge: Annotated[
        SupportsIndex | None,
        _walk("a circuit or a path begins with this edge_index, as listed", "N"),
    ]


class Postman(TypedDict, total=False):
    start_near: Annotated[
        str | Iterable[SupportsFloat] | None,
        _route("start at the nearest vertex; longitude first", "X,Y"),
    ]
    open: Annotated[bool | None, _route("end wherever is shortest")]
    required: Annotated[
        Column | None,
        _route("cover only edges where C is true, is A or B, or with != neither", "C[=A,B]"),
    ]
    avoid: Annotated[
        str | Iterable[str] | None,
        _route("never use these edges; as for --required, and may be repeated", "RULE", True),
    ]
    avoid_area: Annotated[Name | None, _route("never enter this polygon", "FILE")]
    within: Annotated[Name | None, _route("cover only the edges inside this polygon", "FILE")]
    done: Annotated[
        Name | None, _route("skip what GPX, TCX or FIT files cover; a folder or a glob", "PATH")
    ]
    max_length: Annotated[
        str | SupportsFloat | None,
        _route("closed outings from the start, each of at most L; on a map also 10km or 6mi", "L"),
    ]
    demand: Annotated[
        Column | None, _route("what serving an edge takes; on a map also `length`", "C")
    ]
    capacity: Annotated[
        SupportsFloat | None, _route("trips from the start, each serving at most Q", "Q")
    ]
    vehicles: Annotated[
        SupportsIndex | None, _route("K closed routes, the longest as short as can be", "K")
    ]
    restart: Annotated[bool | None, _route("several walks, each from the start to anywhere")]
    largest_component: Annotated[bool | None, _route("leave the other components out")]


class Keys(TypedDict, total=False):
    group_by: Annotated[
        Column | Iterable[Column] | None,
        _keys("the edges of each key are a graph of their own", "C[,C]"),
    ]


class TourKeys(Keys, total=False):
    on_no_tour: Annotated[
        Literal["fail", "skip"] | None,
        _keys("for a key without such a tour: fail (default), or skip it and list it"),
    ]


class Endpoints(TypedDict, total=False):
    directed: Annotated[bool | None, _reading("edges lead from src to dst only")]
    src: Annotated[
        Column | None, _reading("the column of one endpoint, by name or by position from 1", "C")
    ]
    dst: Annotated[Column | None, _reading("the column of the other", "C")]


class Attributes(TypedDict, total=False):
    weight: Annotated[Column | None, _reading("the column of lengths, for postman", "C")]
    reverse_weight: Annotated[
        Column | None, _reading("postman: the cost against the listed direction", "C")
    ]
    oneway: Annotated[
        Column | None,
        _reading("postman: true, FT or X leads only as listed; -1, TF or Y against", "C[=X/Y]"),
    ]
    decimal: Annotated[
        Literal["point", "comma"] | None,
        _reading("the decimal sign, which settles 1,200 and 1.200"),
    ]
    symmetric: Annotated[bool | None, _reading("each edge is listed both ways: keep one")]
    distinct: Annotated[bool | None, _reading("an edge that is listed again counts once")]
    bipartite: Annotated[
        bool | None, _reading("the two ends are of different kinds, so user 1 is not film 1")
    ]
    multiplicity: Annotated[
        Column | None, _reading("each row stands for this many parallel edges", "C")
    ]


class Files(TypedDict, total=False):
    format: Annotated[Format | None, _reading("the input's format", "F")]
    header: Annotated[bool | None, _reading("the first row names the columns")]
    delimiter: Annotated[str | None, _reading("one character, `tab` or `space`", "D")]
    encoding: Annotated[str | None, _reading("such as utf-8 or cp1252", "E")]
    node_label: Annotated[
        str | None, _reading("name the vertices by this attribute of the nodes", "KEY")
    ]
    sheet: Annotated[
        Column | None, _reading("which sheet of a workbook, by name or by position from 1", "NAME")
    ]
    layer: Annotated[
        str | None, _reading("a GeoPackage's layer, or a Pajek project's network", "NAME")
    ]
    where: Annotated[
        str | None, _reading("only these rows are edges: a condition in Spark SQL", "CONDITION")
    ]
    columns: Annotated[
        Column | Iterable[Column] | None,
        _reading("the other columns to carry along; '' for none", "C[,C]"),
    ]


class Maps(TypedDict, total=False):
    network: Annotated[
        Literal["all", "walk", "bike", "drive"] | None,
        _maps("which OpenStreetMap ways to take; default: walk"),
    ]
    cover: Annotated[
        Literal["all", "streets"] | None,
        _maps("streets: pavements, driveways and what is outside the file's bounds are optional"),
    ]
    ignore_turn_restrictions: Annotated[
        bool | None, _maps("with --network drive or bike, allow the turns that the map bans")
    ]
    ignore_barriers: Annotated[bool | None, _maps("pass bollards, locked gates and the like")]
    snap: Annotated[
        SupportsFloat | None,
        _maps("line ends this close are one junction: metres, or a plane's units", "DISTANCE"),
    ]
    crs: Annotated[
        str | None,
        _maps("the coordinates, where the input does not say: EPSG:3067, or none for a plane"),
    ]


class Kmers(TypedDict, total=False):
    forward_only: Annotated[bool | None, _kmers("a reverse complement is another k-mer")]
    min_count: Annotated[
        SupportsIndex | None, _kmers("drop those that occur fewer times; default 1", "N")
    ]
    counts: Annotated[bool | None, _kmers("each header has the counts of its k-mers")]


class InputList(TypedDict, total=False):
    input_list: Annotated[Name | None, _kmers("further inputs, one on each line", "FILE")]


class KmerLength(TypedDict, total=False):
    k: Annotated[SupportsIndex | None, _kmers("the number of bases in a k-mer", "K")]


class Solving(TypedDict, total=False):
    seed: Annotated[SupportsIndex | None, _walk("a random tour, the same for one N", "N")]
    time_limit: Annotated[SupportsFloat | None, _route("for the exact solver", "SECONDS")]
    circuit_find: Annotated[
        Literal["driver", "executors"] | None,
        _running("driver (default): one pass that holds the vertices; executors: any size"),
    ]
    max_run: Annotated[
        SupportsIndex | None, _running("the longest run; with 1 the merge moves single edges", "N")
    ]


class Tasks(TypedDict, total=False):
    engine: Annotated[
        EngineName | None,
        _running("local: in this process; spark: on Spark; auto (default): Spark only if needed"),
    ]
    buffer_edges: Annotated[
        SupportsIndex | None, _running("the edges or k-mers that a buffer or a task holds", "N")
    ]


class Memory(TypedDict, total=False):
    memory_limit: Annotated[
        str | SupportsIndex | None,
        _running("what the driver's Python may hold, such as 4g; default: what is free", "SIZE"),
    ]


class WorkDir(TypedDict, total=False):
    work_dir: Annotated[
        Name | None, _running("for work files, which all executors must reach", "DIR")
    ]


class Storing(WorkDir, total=False):
    overwrite: Annotated[bool | None, _running("replace a different result at OUTPUT")]


class NotStoring(WorkDir, total=False):
    overwrite: bool | None  # It has no flag and no effect, but released programs may pass it.


class ResultTable(TypedDict, total=False):
    output_format: Annotated[Literal["table"] | None, _table("OUTPUT is a table of the catalog")]
    output_partition: Annotated[str | None, _table("the result is just this partition", "C=V")]


class NewTable(ResultTable, total=False):
    output_provider: Annotated[
        Literal["delta", "iceberg", "parquet"] | None, _table("of a new table; default: parquet")
    ]


class Estimating(TypedDict, total=False):
    dry_run: Annotated[
        bool | None, _running("write nothing: estimate memory and storage, and advise options")
    ]


class Scheduling(TypedDict, total=False):
    status: Annotated[
        Name | None, _running("a JSON file that says running, and then done or failed", "FILE")
    ]
    run_id: Annotated[
        str | None, _running("your name for this run, for the status and the report", "ID")
    ]


class Spark(TypedDict, total=False):
    master: Annotated[str | None, _spark("default: local[*], on loopback", "URL")]
    conf: Annotated[Mapping[str, Any] | None, _spark("settings for the Spark that starts", "K=V")]


class Generating(TypedDict, total=False):
    edges: Annotated[SupportsIndex | None, _graph("default 1000000", "M")]
    vertices: Annotated[SupportsIndex | None, _graph("default: a tenth of the edges", "N")]
    seed: Annotated[SupportsIndex | None, _graph("default 0", "N")]
    ids: Annotated[IdStyle | None, _graph("default dense")]


class Reporting(TypedDict, total=False):
    with_report: bool | None


class Nodes(TypedDict, total=False):
    nodes: Annotated[Name | None, _drawing("a table of id, x and y; a map needs none", "FILE")]


class Plotting(TypedDict, total=False):
    """The options of ``plot`` that its signature does not name."""

    max_points: Annotated[SupportsIndex | None, _drawing("the most points in one GPX track", "N")]
    units: Annotated[
        Literal["km", "mi"] | None, _drawing("default: km, unless the outings' limit is in miles")
    ]


# What each function takes as ``**options``. A subcommand has flags for those, and for the groups
# that the function's signature names itself.


class Reading(Endpoints, Attributes, Files, Maps): ...


# A later definition of a name overrules this one in OPTIONS, so it narrows only count's flags.
class CountedMode(TypedDict, total=False):
    mode: Annotated[
        Literal["circuit", "path"] | None, _walk("circuit (default), or path: walks may be open")
    ]


class CountKeywords(Reading, Memory, WorkDir, Spark, total=False):
    start: Annotated[Hashable, _walk("count each sequence of steps from this vertex", "V")]


class Touring(ModeAndStart, WalkEnds, Postman, Reading, Solving, Tasks, Memory, Storing, Spark): ...


class TourKeywords(Touring, TourKeys, NewTable, Estimating, Scheduling): ...


class EulerTourKeywords(WalkEnds, TourKeys, Postman, Attributes, Maps, Solving, Tasks, Memory): ...


class EulertigsKeywords(InputList, Kmers, Tasks, Storing, Scheduling, Spark): ...


class CheckOneGraph(Reading, Tasks, Memory, NotStoring, Spark, total=False):
    explain: Annotated[bool | None, _reading("say why a table is read as it is")]


class CheckKeywords(CheckOneGraph, Keys): ...


class VerifyKeywords(
    ModeAndStart, WalkEnds, TourKeys, Postman, Reading, InputList, KmerLength, Kmers, Tasks, Memory,
    NotStoring, ResultTable, Spark,
): ...  # fmt: skip


class PlotKeywords(Plotting, ResultTable, Spark): ...


class RouteKeywords(Nodes, Plotting, Touring): ...


OPTIONS = options_of(*(group for group in list(globals().values()) if is_typeddict(group)))
