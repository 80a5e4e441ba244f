"""Check a result against its input, sharing no logic with the solver."""

import os
from dataclasses import dataclass
from typing import Any

from eulerstr_spark.core.errors import InputError, VerificationError
from eulerstr_spark.core.options import ReadOptions, TourOptions, split_options
from eulerstr_spark.core.progress import counted, meter
from eulerstr_spark.io.results.stored import open_result
from eulerstr_spark.io.sources import open_source, watching
from eulerstr_spark.io.sources.source import read_through
from eulerstr_spark.runtime.storage import locate
from eulerstr_spark.tools.verification.census import Census
from eulerstr_spark.tools.verification.coverage import Ledger
from eulerstr_spark.tools.verification.evidence import Evidence, raise_first
from eulerstr_spark.tools.verification.routes import RouteCoverage
from eulerstr_spark.tools.verification.walk import WalkCheck

__all__ = ["verify"]


@dataclass(frozen=True)
class _Claim:
    """The tour options that say what a right result is. The others only choose among such."""

    mode: str = "circuit"
    start: int | str | None = None
    largest_component: bool = False


def verify(
    input: str | os.PathLike[str], output: str | os.PathLike[str], **options: Any
) -> dict[str, Any]:
    """Check that ``output`` is a tour of the graph ``input``, in one pass over each.

    ``options`` are the reading options, ``mode``, ``start`` and ``largest_component``. Those that
    are absent or None are taken from the result's report. Memory is O(n); in postman mode, O(m).

    Returns ``mode``, ``steps``, ``trails`` and ``edges``. Raises VerificationError, which names
    the first bad step or a missing edge, and InputError if either side cannot be read.
    """
    result = open_result(locate(output))
    read_options, claim = _settle_options(options, result.report or {}, str(output))
    with watching(input, read_options):
        return _verify(Evidence(open_source(input, read_options), result, claim.mode), claim)


def _verify(evidence: Evidence, claim: _Claim) -> dict[str, Any]:
    result = evidence.result
    report = result.report or {}
    coverage: Ledger | RouteCoverage
    if claim.mode == "postman":
        coverage = read_through(lambda: RouteCoverage(evidence, claim.largest_component))
    else:
        coverage = read_through(lambda: Ledger(evidence))

    walk, census = WalkCheck(evidence, claim.start), Census()
    with meter("verify: result", report.get("steps"), "steps") as advance:
        for steps in evidence.steps():
            walk.follow(steps)
            coverage.count(steps)
            census.count(steps)
            advance(len(steps))
    raise_first(evidence.fault, walk.finish(), coverage.finish())

    _require_fewest_trails(claim.mode, walk.trails, census, evidence.directed)
    summary = {"steps": walk.steps, "trails": walk.trails, "edges": coverage.edges}
    if result.report is not None:
        graph = {"vertices": census.vertices, "components": census.components()}
        _require_agreement(result.report, summary | graph)
        if isinstance(coverage, RouteCoverage):
            coverage.check_totals(result.report)
    return {"mode": claim.mode, **summary}


def _settle_options(
    given: dict[str, Any], report: dict[str, Any], output: str
) -> tuple[ReadOptions, _Claim]:
    reading, touring = report.get("read_options", {}), report.get("options", {})
    if not isinstance(reading, dict) or not isinstance(touring, dict):
        raise InputError(f"{output}: the options in the report are damaged")
    given = {name: value for name, value in given.items() if value is not None}
    mode = given.get("mode", report.get("mode"))
    reported = {
        **reading,
        "mode": mode,
        "start": touring.get("start"),
        "largest_component": mode == "postman" and touring.get("largest_component"),
    }
    read_options, claim = split_options(reported | given, ReadOptions, _Claim)
    TourOptions(**vars(claim))  # refuses what `tour` would refuse
    return read_options, claim


def _require_fewest_trails(mode: str, trails: int, census: Census, directed: bool) -> None:
    """Postman routes are closed, so for them the fewest is one for each component."""
    fewest = census.fewest_trails(directed)
    if trails != fewest:
        found = counted(trails, "route" if mode == "postman" else "trail")
        raise VerificationError(f"the result has {found}, and {fewest:,} would do")


def _require_agreement(report: dict[str, Any], counts: dict[str, int]) -> None:
    for name, count in counts.items():
        if report.get(name) != count:
            raise VerificationError(
                f"the report gives {name} as {report.get(name)}, and the result has {count}"
            )
