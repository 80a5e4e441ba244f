"""Check a result against its input, with the same readers but none of the solvers' code."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from eulerstr_spark.core.errors import InputError, VerificationError
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions, split_options
from eulerstr_spark.core.progress import counted, log, meter
from eulerstr_spark.job.tour import split_tour_options
from eulerstr_spark.readers.results import Result, is_csv, is_fasta, open_result
from eulerstr_spark.readers.sources import Inputs, open_source, watch_input
from eulerstr_spark.readers.sources.source import EdgeSource, read_through
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.rule_columns import RuleColumns
from eulerstr_spark.routes.verification.routes import RouteCoverage
from eulerstr_spark.runtime.exchange.temporary import temporary_exchange
from eulerstr_spark.runtime.storage import locate
from eulerstr_spark.verification.components import ComponentCounter
from eulerstr_spark.verification.components_in_tasks import Counts
from eulerstr_spark.verification.coverage import Checksums
from eulerstr_spark.verification.on_executors import count_if_right
from eulerstr_spark.verification.reader import DigestReader, raise_first, require_agreement
from eulerstr_spark.verification.walk import WalkCheck

__all__ = ["verify", "verify_tour"]

Opening = Callable[[ReadOptions, RunOptions], AbstractContextManager[tuple[EdgeSource, Result]]]

# The tour options that say what a right result is. The others only choose among such.
_CLAIMED = (
    *("mode", "start", "start_near", "end", "open", "max_length"),
    *("largest_component", "required", "within", "done"),
)
_RUNNING = ("engine", "work_dir", "memory_limit")
_FOR_SEQUENCES = ("k", "forward_only", "min_count", "counts", "input_list")
_TASK_ROWS = 1 << 21


def verify(input: Inputs, output: str | os.PathLike[str], **options: Any) -> dict[str, Any]:
    """Check a stored tour or FASTA file against its stored input."""
    if is_fasta(os.fspath(output)) and not locate(output).is_folder():
        from eulerstr_spark.genomes.verification import verify_tigs

        return verify_tigs(input, os.fspath(output), options)
    if not isinstance(input, str | os.PathLike):
        raise InputError("a tour has one INPUT: give the folder of its files, or a glob in quotes")
    result = open_result(locate(output))

    @contextmanager
    def opening(reading: ReadOptions, running: RunOptions) -> Iterator[tuple[EdgeSource, Result]]:
        with watch_input(input, reading.format) as listing:
            yield open_source(listing, reading, running.work_dir, running.memory_limit), result

    return verify_tour(opening, result.report or {}, str(output), options)


def verify_tour(
    opening: Opening, report: dict[str, Any], label: str, options: dict[str, Any]
) -> dict[str, Any]:
    """Check a tour. ``opening`` gives the graph and the result, once the options are settled."""
    if given := [name for name in _FOR_SEQUENCES if options.pop(name, None) is not None]:
        raise InputError(f"{given[0]} applies only to an OUTPUT that ends in .fa, .fasta or .fna")
    (running,) = split_options({name: options.pop(name, None) for name in _RUNNING}, RunOptions)
    rows = TourOptions(buffer_edges=options.pop("buffer_edges", None)).buffer_edges or _TASK_ROWS
    reading, claim = _settle_options(options, report, label)
    # The releases that wrote no version sorted a table in another way. Without a report, either
    # order may be the right one.
    if reading.format == "table" and "version" not in report:
        try:
            with opening(reading, running) as (source, result):
                source.has_former_order = True
                return _verify_source(source, result, reading, claim, running, rows)
        except VerificationError:
            if report:
                log.warning("an older release made this result: verify it in that run's time zone")
                raise
    with opening(reading, running) as (source, result):
        return _verify_source(source, result, reading, claim, running, rows)


def _verify_source(
    source: EdgeSource,
    result: Result,
    reading: ReadOptions,
    claim: TourOptions,
    running: RunOptions,
    rows: int,
) -> dict[str, Any]:
    claim = claim.with_ids(source.labels)
    reader = DigestReader(source, result, claim.mode)
    counts = None
    if running.engine == "spark":
        counts = _count_on_executors(reader, reading, claim, rows, running.work_dir)
    if counts is None:
        return _verify(reader, reading, claim)
    _require_fewest("trail", counts.trails, counts.fewest_trails)
    summary = {"steps": counts.steps, "trails": counts.trails, "edges": counts.steps}
    graph = {"vertices": counts.vertices, "components": counts.components}
    require_agreement(result.report, summary | graph)
    return {"mode": claim.mode, **summary}


def _count_on_executors(
    reader: DigestReader, reading: ReadOptions, claim: TourOptions, rows: int, work_dir: str | None
) -> Counts | None:
    """Verify in tasks and return the counts, or None if the driver must do it all."""
    if claim.mode == "postman" or is_csv(reader.result.location):
        log.info("a route, and a CSV result, are verified on the driver")
        return None
    reader.source.require_plain_edges(reading)
    with temporary_exchange(work_dir, rows, uses_spark=True) as exchange:
        counts = count_if_right(exchange, reader, claim.start)
    if counts is None:  # name the step at fault, without holding the vertices
        _follow(reader, WalkCheck(reader, claim.start), read_through(lambda: Checksums(reader)))
    return counts


def _follow(
    reader: DigestReader,
    walk: WalkCheck,
    coverage: Checksums | RouteCoverage,
    *others: ComponentCounter,
) -> None:
    with meter("verify: result", (reader.result.report or {}).get("steps"), "steps") as advance:
        for steps in reader.steps():
            walk.follow(steps)
            for counter in (coverage, *others):
                counter.count(steps)
            advance(len(steps))
    raise_first(reader.fault, walk.finish(), coverage.finish())


def _verify(reader: DigestReader, reading: ReadOptions, claim: TourOptions) -> dict[str, Any]:
    result = reader.result
    coverage: Checksums | RouteCoverage
    open_walks: float = 0
    if isinstance(claim, RouteOptions):
        open_walks = math.inf if claim.open else int(claim.end is not None)
        rules = RuleColumns.find(reader.source, reading, claim.required)
        reader.directed = rules.directed
        coverage = read_through(lambda: RouteCoverage(reader, rules, claim))
    else:
        reader.source.require_plain_edges(reading)
        coverage = read_through(lambda: Checksums(reader))

    walk, components = WalkCheck(reader, claim.start, open_walks), ComponentCounter()
    _follow(reader, walk, coverage, components)

    if isinstance(coverage, RouteCoverage) and isinstance(claim, RouteOptions):
        if claim.max_length is None:
            _require_fewest("route", walk.trails, coverage.fewest_routes(components.total()))
    else:
        _require_fewest("trail", walk.trails, components.fewest_trails(reader.directed))
    summary = {"steps": walk.steps, "trails": walk.trails, "edges": coverage.edges}
    graph = {"vertices": components.vertices, "components": components.total()}
    require_agreement(result.report, summary | graph)
    if result.report is not None and isinstance(coverage, RouteCoverage):
        coverage.check_totals(result.report)
    return {"mode": claim.mode, **summary}


def _settle_options(
    given: dict[str, Any], report: dict[str, Any], output: str
) -> tuple[ReadOptions, TourOptions]:
    reading, touring = report.get("read_options", {}), report.get("options", {})
    if not isinstance(reading, dict) or not isinstance(touring, dict):
        raise InputError(f"{output}: the options in the report are damaged")
    given = {name: value for name, value in given.items() if value is not None}
    mode = given.get("mode", report.get("mode"))
    if unknown := sorted(given.keys() & vars(RouteOptions()).keys() - set(_CLAIMED)):
        raise InputError(f"unknown option {unknown[0]!r}")
    names = _CLAIMED if mode == "postman" else ("start",)
    reported = {**reading, **{name: touring.get(name) for name in names}, "mode": mode}
    if reading.get("network") in ("bike", "drive") and "reader_version" not in report:
        reported["ignore_turn_restrictions"] = True
        if "ignore_turn_restrictions" not in given:
            log.warning("the release that made this result read no turn restrictions: not checked")
    for exclusive in ({"start", "start_near"}, {"end", "open"}):
        if exclusive & given.keys():
            reported |= dict.fromkeys(exclusive)
    read_options, claim = split_tour_options(reported | given)
    return read_options, claim


def _require_fewest(walk: str, found: int, fewest: int) -> None:
    if found != fewest:
        raise VerificationError(f"the result has {counted(found, walk)}, and {fewest:,} would do")
