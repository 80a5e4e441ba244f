"""The keys of the report, by the phase that adds each. They are stored in the work folder too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from eulerstr_spark.core.columns import attribute_names, result_columns
from eulerstr_spark.core.diagnosis import BOTH_WAYS_HINT, describe_look_alikes
from eulerstr_spark.core.errors import NotEulerianError
from eulerstr_spark.core.options import ReadOptions, TourOptions
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.version import VERSION
from eulerstr_spark.job.status import utc_now
from eulerstr_spark.readers.results import FORMAT_VERSION
from eulerstr_spark.readers.sources import READER_VERSION, EdgeSource
from eulerstr_spark.readers.sources.source import add_hints
from eulerstr_spark.readers.text.rows import log_notes

if TYPE_CHECKING:
    from eulerstr_spark.paper.circuit_find.one_pass import PassSummary

PRODUCER = "eulerstr-spark"
Report = dict[str, Any]

# Format 1 has these options in every mode, in the report and in the fingerprint.
_IN_EVERY_MODE = {"largest_component": False, "time_limit": None}
# Its report lists these even where they are null, and any others only where they are set.
_ALWAYS_LISTED = {
    *("format", "directed", "src", "dst", "weight", "header", "delimiter", "encoding"),
    *("start", "buffer_edges", "max_run", "time_limit"),
}


def provenance(run_id: str | None = None, application_id: str | None = None) -> Report:
    """Return the keys that say who has made a result, and when."""
    made = {"producer": PRODUCER, "format_version": FORMAT_VERSION, "version": VERSION}
    return made | {"finished_at": utc_now(), "application_id": application_id, "run_id": run_id}


def option_keys(reading: ReadOptions, options: TourOptions) -> Report:
    """Return the keys that say what was asked for."""

    def listed(given: dict[str, Any]) -> dict[str, Any]:
        return {key: one for key, one in given.items() if one is not None or key in _ALWAYS_LISTED}

    return {
        "read_options": listed(vars(reading)),
        "options": listed(_IN_EVERY_MODE | vars(options)),
    }


def input_keys(source: EdgeSource, mode: str) -> Report:
    """Return the keys that come from reading the input."""
    names = attribute_names(source.schema.names[2:], mode)
    keys = {
        "columns": [*result_columns(mode), *names],
        "weight_column": names[source.weight_column - 2] if source.weight_column else None,
        "notes": source.notes,
        "reader_version": READER_VERSION,
    }
    return keys | source.report_keys()


def pass_keys(source: EdgeSource, options: TourOptions, found: PassSummary) -> Report:
    """Return the keys that come from the driver's pass, and warn of ids that look alike."""
    graph = found.diagnosis
    if graph.look_alike_ids:
        log.warning("%s", describe_look_alikes(graph.look_alike_ids))
    keys = {
        "mode": options.mode,
        "directed": graph.directed,
        "vertices": graph.vertices,
        "components": graph.components,
        "trails": graph.trails,
        "edges": graph.edges,
        "steps": graph.edges,
        "rounds": found.tree_height.bit_length(),
        "buffers": found.buffers,
        "circuits": found.circuits,
        "runs": found.runs,
        "tree_height": found.tree_height,
        "peak_carried_edges": found.peak_carried_edges,
        "table_bytes": found.table_bytes,
        **found.more_keys,
        "listed_both_ways": add_hints(source, graph).listed_both_ways,
        **input_keys(source, options.mode),
    }
    return keys if options.seed is None else keys | {"uniform": found.is_uniform}


@contextmanager
def with_readers_remarks(source: EdgeSource) -> Iterator[None]:
    """Log what the reader has assumed, and add what it suspects to a refusal of the graph."""
    try:
        yield
    except NotEulerianError as error:
        raise error.with_diagnosis(add_hints(source, error.diagnosis)) from None
    finally:  # A wrong assumption may be why the graph was refused.
        log_notes(source.notes)


def warn_about(keys: Mapping[str, Any]) -> None:
    if keys["steps"] == 0:
        log.warning("the graph has no edges, so the result is empty")
    if keys["listed_both_ways"] and not keys["directed"]:
        log.warning("%s", BOTH_WAYS_HINT)
