"""``verify``, and the choice among the verifiers of tours, of routes and of Eulertigs.

Each verifier is imported only when it is chosen, so that a tour loads neither routes nor genomes.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, Unpack

from eulerstr_spark.api.inputs import (
    Edges,
    Steps,
    is_list_of_names,
    is_name,
    opened,
    opened_result,
    scope_for,
    with_direction,
)
from eulerstr_spark.core.errors import InputError, VerificationError
from eulerstr_spark.core.options import (
    ReadOptions,
    RunOptions,
    TourOptions,
    keywords,
    split_options,
)
from eulerstr_spark.core.options.checks import public
from eulerstr_spark.core.progress import log
from eulerstr_spark.job.tour import split_tour_options
from eulerstr_spark.readers.results import Result, is_fasta, open_result
from eulerstr_spark.readers.sources import EdgeSource
from eulerstr_spark.runtime.storage import locate

OpenSteps = Callable[[EdgeSource, str, RunOptions], AbstractContextManager[Result]]
"""It gives the result, once the input is open and the mode is known."""

# These options say what a right route is. The others only choose among right ones.
_CLAIMED = (
    *("mode", "start", "start_near", "end", "open", "max_length"),
    *("largest_component", "required", "within", "done", "avoid", "avoid_area"),
    *("demand", "capacity", "vehicles", "restart"),
)
_RUNNING = ("engine", "work_dir", "memory_limit")
_FOR_SEQUENCES = ("k", "forward_only", "min_count", "counts", "input_list")
_READ_AS_OSM = ("Read as OpenStreetMap", "Read as Overpass")


@public(keywords.VerifyKeywords)
def verify(
    input: Edges, output: Steps, **options: Unpack[keywords.VerifyKeywords]
) -> dict[str, Any]:
    """Check a result against its input, in one pass over each.

    A tour must use every edge as its mode demands, in the fewest walks, and carry each edge's
    attributes. A FASTA file must hold each k-mer of the input once, in the fewest strings. The
    check shares no logic with the job. It needs O(n) memory, or O(m) for a route, and none on the
    driver with ``engine="spark"``.

    Parameters
    ----------
    input : str, path, graph or table
        Whatever `tour`, `euler_tour` or `eulertigs` was given.
    output : str, path, table or tuple
        A stored result, the steps from `euler_tour`, or the pair of those and their report. A
        report supplies the options that are not given. Steps without one are taken as a route if
        they have the column ``repeat``, and else as the fewest trails.

    Returns
    -------
    dict
        ``mode``, ``steps``, ``trails`` and ``edges``. For a FASTA file, ``mode``, ``k``, ``kmers``,
        ``strings`` and ``letters``.

    Raises
    ------
    VerificationError
        If the result is wrong. The message names the first bad step, or a missing edge.
    InputError
        If an option is bad, or either side cannot be read.

    Examples
    --------
    >>> from eulerstr_spark import euler_tour, verify
    >>> edges = [("a", "b"), ("b", "c"), ("c", "a")]
    >>> verify(edges, euler_tour(edges), mode="circuit")
    {'mode': 'circuit', 'steps': 3, 'trails': 1, 'edges': 3}
    """
    given: dict[str, Any] = dict(options)
    given.pop("overwrite", None)
    with (
        scope_for(given.pop("master", None), given.pop("conf", None), input, output),
        opened_result(output, given) as result,
    ):
        return verify_result(input, result, given)


def verify_result(input: Any, output: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Verify a result of any kind. The caller provides Spark, and has checked the options."""
    if isinstance(output, Result):
        return _verify_walks(
            input, lambda *_: nullcontext(output), output.report, "OUTPUT", options
        )
    if not is_name(output):
        from eulerstr_spark.api.results import LABEL, mode_of, opened_steps, steps_and_report

        steps, report = steps_and_report(output)
        if report is None:
            options = {"mode": mode_of(steps)} | options
        return _verify_walks(input, partial(opened_steps, steps, report), report, LABEL, options)
    name = os.fspath(output)
    if is_fasta(name) and not locate(name).is_folder():
        from eulerstr_spark.genomes.verification import verify_tigs

        return verify_tigs(input, name, options)
    if is_list_of_names(input):
        raise InputError("a tour has one INPUT: give the folder of its files, or a glob in quotes")
    stored = open_result(locate(name))
    return _verify_walks(input, lambda *_: nullcontext(stored), stored.report, name, options)


def _verify_walks(
    edges: Any,
    open_steps: OpenSteps,
    report: dict[str, Any] | None,
    label: str,
    options: dict[str, Any],
) -> dict[str, Any]:
    """Verify a tour or a route."""
    if report is None:
        report, options = {}, with_direction(edges, options)
    if given := [name for name in _FOR_SEQUENCES if options.pop(name, None) is not None]:
        raise InputError(f"{given[0]} applies only to an OUTPUT that ends in .fa, .fasta or .fna")
    (running,) = split_options({name: options.pop(name, None) for name in _RUNNING}, RunOptions)
    task_rows = TourOptions(buffer_edges=options.pop("buffer_edges", None)).buffer_edges
    reading, claim = _settle_options(options, report, label)

    def compare(has_former_order: bool) -> dict[str, Any]:
        with (
            opened(edges, reading, running, attributes=True) as source,
            open_steps(source, claim.mode, running) as result,
        ):
            source.has_former_order |= has_former_order
            numbered = claim.with_ids(source.labels)
            if reading.group_by:
                return _verify_by_key(source, result, reading, numbered, running)
            if claim.mode == "postman":
                from eulerstr_spark.routes.verification import verify_route

                return verify_route(source, result, reading, numbered, running)
            from eulerstr_spark.verification import verify_tour

            return verify_tour(source, result, reading, numbered, running, task_rows)

    # The releases that wrote no version sorted a table in another way. Without a report, either
    # order may be the right one.
    if reading.format == "table" and "version" not in report:
        try:
            return compare(has_former_order=True)
        except VerificationError:
            if report:
                log.warning("an older release made this result: verify it in that run's time zone")
                raise
    return compare(has_former_order=False)


def _verify_by_key(
    source: EdgeSource,
    result: Result,
    reading: ReadOptions,
    claim: TourOptions,
    running: RunOptions,
) -> dict[str, Any]:
    from eulerstr_spark.verification.by_key import verify_keys, verify_routes_by_key

    if running.engine == "spark":
        log.info("a result with keys is verified on the driver")
    if claim.mode != "postman":
        return verify_keys(source, result, reading, claim)
    from eulerstr_spark.routes.verification import verify_route

    return verify_routes_by_key(source, result, reading, claim, verify_route)


def _settle_options(
    given: dict[str, Any], report: dict[str, Any], output: str
) -> tuple[ReadOptions, TourOptions]:
    """Take the options from the report, but for those that are given."""
    reading, touring = report.get("read_options", {}), report.get("options", {})
    if not isinstance(reading, dict) or not isinstance(touring, dict):
        raise InputError(f"{output}: the options in the report are damaged")
    given = {name: value for name, value in given.items() if value is not None}
    mode = given.get("mode", report.get("mode"))
    names = _CLAIMED if mode == "postman" else ("start", "end", "first_edge")
    reported = {
        **reading,
        **{name: touring.get(name) for name in (*names, "on_no_tour")},
        "mode": mode,
    }
    if reading.get("network") in ("bike", "drive") and "reader_version" not in report:
        reported["ignore_turn_restrictions"] = True
        if "ignore_turn_restrictions" not in given:
            log.warning("the release that made this result read no turn restrictions: not checked")
    was_osm = any(str(note).startswith(_READ_AS_OSM) for note in report.get("notes") or ())
    if was_osm and report.get("reader_version") in (None, 1, 2):
        reported["ignore_barriers"] = True
        if "ignore_barriers" not in given:
            log.warning("the release that made this result read no barriers: not checked")
    for exclusive in ({"start", "start_near"}, {"end", "open"}):
        if exclusive & given.keys():
            reported |= dict.fromkeys(exclusive)
    read_options, claim = split_tour_options(reported | given)
    return read_options, claim
