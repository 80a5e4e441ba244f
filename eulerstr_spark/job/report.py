"""The report, by the phase that adds each key. These are its JSON, and that of the work files."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from eulerstr_spark.core.columns import attribute_names, result_columns
from eulerstr_spark.core.diagnosis import BOTH_WAYS_HINT
from eulerstr_spark.core.options import ReadOptions, TourOptions
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.version import VERSION
from eulerstr_spark.io.results.stored import FORMAT_VERSION
from eulerstr_spark.io.sources import READER_VERSION, EdgeSource
from eulerstr_spark.job.status import utc_now
from eulerstr_spark.routes.route import RouteKeys

PRODUCER = "eulerstr-spark"

# Format 1 lists these options even where they are null, and any others only where they are set.
_ALWAYS_LISTED = {
    *("format", "directed", "src", "dst", "weight", "header", "delimiter", "encoding"),
    *("start", "buffer_edges", "max_run", "time_limit"),
}


class InputKeys(TypedDict):
    """The keys that come from reading the input."""

    columns: list[str]
    weight_column: str | None
    crs: NotRequired[str]
    notes: list[str]
    reader_version: int


class TourKeys(InputKeys, RouteKeys):
    """The keys that come from circuit-find."""

    mode: str
    directed: bool
    vertices: int
    components: int
    trails: int
    edges: int
    steps: int
    rounds: int
    buffers: int
    circuits: int
    runs: int
    tree_height: int
    peak_carried_edges: int
    table_bytes: int
    listed_both_ways: bool
    phase_seconds: NotRequired[dict[str, float]]
    """On the executors: the time of each phase of their method."""
    uniform: NotRequired[bool]
    """With a seed: whether every tour had the same chance."""


Report = dict[str, Any]
"""A pipeline's keys, with those that the run adds: its ``provenance``, ``seconds``,
``engine``, ``resumed``, ``input``, the options, ``fingerprint`` and ``result_bytes``."""


def provenance(run_id: str | None = None, application_id: str | None = None) -> Report:
    """Return the keys that say who has made a result, and when."""
    made = {"producer": PRODUCER, "format_version": FORMAT_VERSION, "version": VERSION}
    return made | {"finished_at": utc_now(), "application_id": application_id, "run_id": run_id}


def listed(options: ReadOptions | TourOptions) -> dict[str, Any]:
    items = vars(options).items()
    return {name: value for name, value in items if value is not None or name in _ALWAYS_LISTED}


def input_keys(source: EdgeSource, mode: str) -> InputKeys:
    names = attribute_names(source.schema.names[2:], mode)
    keys: InputKeys = {
        "columns": [*result_columns(mode), *names],
        "weight_column": names[source.weight_column - 2] if source.weight_column else None,
        "notes": source.notes,
        "reader_version": READER_VERSION,
    }
    if source.crs is not None:
        keys["crs"] = source.crs
    return keys


def warn_about(keys: Mapping[str, Any]) -> None:
    if keys["steps"] == 0:
        log.warning("the graph has no edges, so the result is empty")
    if keys["listed_both_ways"] and not keys["directed"]:
        log.warning("%s", BOTH_WAYS_HINT)
    if keys["mode"] == "postman" and keys["components"] > 1:
        log.warning("the graph has %d components: each gets its own route", keys["components"])
