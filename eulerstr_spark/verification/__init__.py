"""Check a tour against its input, with the same readers but none of the code that finds tours.

Start at ``verify_tour``. ``reader`` turns both sides into ``digests``. ``walk`` checks that the
steps form walks, ``coverage`` that they use each edge once, and ``components`` that no fewer walks
would do. ``on_executors`` makes the same checks in tasks. The verifiers of routes and of genomes
build on these. Since the readers are the job's, none of them notices that a file was misread.
"""

from typing import Any, Protocol

from eulerstr_spark.core.columns import EDGE_INDEX, REVERSED
from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions
from eulerstr_spark.core.progress import counted, log, meter
from eulerstr_spark.readers.results import Result, is_csv
from eulerstr_spark.readers.sources.source import EdgeSource, read_through
from eulerstr_spark.runtime.exchange.temporary import temporary_exchange
from eulerstr_spark.verification.components import ComponentCounter, Counts
from eulerstr_spark.verification.coverage import Checksums
from eulerstr_spark.verification.on_executors import count_if_right
from eulerstr_spark.verification.reader import (
    DigestReader,
    Fault,
    StepBatch,
    raise_first,
    require_agreement,
)
from eulerstr_spark.verification.walk import WalkCheck

_TASK_ROWS = 1 << 21


class Counter(Protocol):
    def count(self, steps: StepBatch) -> None: ...


class CoverageCheck(Counter, Protocol):
    """A check of which edges the steps use. It sees every step, and then gives its verdict."""

    def finish(self) -> Fault | None: ...


def verify_tour(
    source: EdgeSource,
    result: Result,
    reading: ReadOptions,
    claim: TourOptions,
    running: RunOptions,
    task_rows: int | None,
) -> dict[str, Any]:
    """Raise unless the result uses each edge once, in the fewest walks. Return its summary."""
    source.require_plain_edges(reading)
    reader, counts = DigestReader(source, result, claim.mode, bool(reading.multiplicity)), None
    if running.engine == "spark" and is_csv(result.location):
        log.info("a CSV result is verified on the driver")
    elif running.engine == "spark":
        rows = task_rows or _TASK_ROWS
        with temporary_exchange(running.work_dir, rows, uses_spark=True) as exchange:
            counts = count_if_right(exchange, reader, claim.start, claim.end)
        if counts is None:  # Name the step at fault, without holding the vertices.
            checksums = read_through(lambda: Checksums(reader))
            follow_steps(reader, WalkCheck(reader, claim.start, end=claim.end), checksums)
    counts = counts or _count_on_driver(reader, claim)
    if claim.first_edge is not None:
        _require_first_edge(result, claim.first_edge)
    require_fewest("trail", counts.trails, counts.fewest_trails)
    summary = {"steps": counts.steps, "trails": counts.trails, "edges": counts.steps}
    graph = {"vertices": counts.vertices, "components": counts.components}
    require_agreement(result.report, summary | graph)
    return {"mode": claim.mode, **summary}


def _count_on_driver(reader: DigestReader, claim: TourOptions) -> Counts:
    walk, components = WalkCheck(reader, claim.start, end=claim.end), ComponentCounter()
    follow_steps(reader, walk, read_through(lambda: Checksums(reader)), components)
    fewest = components.fewest_trails(reader.directed)
    return Counts(walk.steps, walk.trails, components.vertices, components.total(), fewest)


def _require_first_edge(result: Result, edge_index: int) -> None:
    first = next(filter(len, result.batches()), None)
    if not first or first[EDGE_INDEX][0].as_py() != edge_index or first[REVERSED][0].as_py():
        raise VerificationError(f"step 0: it is not edge {edge_index}, as that is listed")


def follow_steps(
    reader: DigestReader, walk: WalkCheck, coverage: CoverageCheck, *others: Counter
) -> None:
    """Show every step of the result to each check, and raise the first fault that they find."""
    with meter("verify: result", (reader.result.report or {}).get("steps"), "steps") as advance:
        for steps in reader.steps():
            walk.follow(steps)
            coverage.count(steps)
            for counter in others:
                counter.count(steps)
            advance(len(steps))
    raise_first(reader.fault, walk.finish(), coverage.finish())


def require_fewest(noun: str, found: int, fewest: int) -> None:
    if found != fewest:
        raise VerificationError(f"the result has {counted(found, noun)}, and {fewest:,} would do")
