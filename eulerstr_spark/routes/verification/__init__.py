"""Check a route against its input and its rules. This does not prove that it is the shortest.

Start at ``verify_route``. ``streets`` works out what the input demands, and ``turns`` checks turn
restrictions. They share with the job all that says what the input means, such as the rules of the
road and the search for the nearest vertex, but none of the solvers.
"""

import math
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import first_true
from eulerstr_spark.core.columns import DST, EDGE_INDEX, REPEAT, REVERSED, SRC, TRAIL
from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.results import Result
from eulerstr_spark.readers.sources import READER_VERSION
from eulerstr_spark.readers.sources.source import EdgeSource, read_through
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.positions.edge_lines import in_weight_units
from eulerstr_spark.routes.positions.vertices import nearest_vertex
from eulerstr_spark.routes.rule_columns import RuleColumns
from eulerstr_spark.routes.verification.streets import Streets
from eulerstr_spark.routes.verification.turns import banned_turn, legal_components
from eulerstr_spark.verification import follow_steps, require_fewest
from eulerstr_spark.verification.components import ComponentCounter
from eulerstr_spark.verification.coverage import EdgeChecklist
from eulerstr_spark.verification.reader import (
    RELATIVE_TOLERANCE,
    DigestReader,
    Fault,
    StepBatch,
    agrees,
    require_agreement,
)
from eulerstr_spark.verification.walk import WalkCheck


def verify_route(
    source: EdgeSource,
    result: Result,
    reading: ReadOptions,
    claim: TourOptions,
    running: RunOptions,
    sums: Counter[str] | None = None,
) -> dict[str, Any]:
    """Raise unless the result is the route that was asked for. Return its summary.

    Its counts and weights are added to ``sums``, for a report that covers many keys.
    """
    assert isinstance(claim, RouteOptions)
    if running.engine == "spark":
        log.info("a route is verified on the driver")
    reader = DigestReader(source, result, claim.mode, bool(reading.multiplicity))
    rules = RuleColumns.find(source, reading, claim)
    reader.directed = rules.directed
    coverage = read_through(lambda: RouteCoverage(reader, rules, claim))
    open_walks = math.inf if claim.open or claim.restart else int(claim.end is not None)
    walk, components = WalkCheck(reader, claim.start, open_walks), ComponentCounter()
    try:
        follow_steps(reader, walk, coverage, components)
    except VerificationError as error:
        is_older = result.report and result.report.get("reader_version") != READER_VERSION
        if is_older and map_facts(source).tag("highway") is not None:
            cause = "Since 0.4.0, barriers and more tags are read, so `tour` renews an older route"
            raise VerificationError(f"{error}. {cause}") from error
        raise

    if not claim.has_outings and not claim.restart:
        require_fewest("route", walk.trails, coverage.fewest_routes(components.total()))
    summary = {"steps": walk.steps, "trails": walk.trails, "edges": coverage.edges}
    graph = {"vertices": components.vertices, "components": components.total()}
    require_agreement(result.report, summary | graph)
    if result.report is not None:
        coverage.check_totals(result.report)
    if sums is not None:
        sums.update({"edges": coverage.edges, **graph, **coverage.totals()})
    return {"mode": claim.mode, **summary}


class RouteCoverage:
    """Checks that each required edge occurs once with ``repeat`` false.

    Any edge may occur any number of times with it true, but only in a direction that it allows.
    """

    def __init__(self, reader: DigestReader, rules: RuleColumns, claim: RouteOptions) -> None:
        self._reader, self._claim = reader, claim
        self._restrictions = map_facts(reader.source).restrictions
        self._streets = streets = Streets(reader, rules, claim)
        listed = len(streets.digests)
        self._checklist = EdgeChecklist(reader, listed, streets.digests)
        self._ends = RouteEnds(reader, streets, claim)
        self._kept = np.ones(listed, bool)  # the edges that --largest-component leaves in
        self._columns = {name: [np.zeros(0, np.int64)] for name in (TRAIL, EDGE_INDEX)}
        self._columns |= {name: [np.zeros(0, np.int8)] for name in (REVERSED, REPEAT)}

    @property
    def edges(self) -> int:
        return int((self._streets.required & self._kept).sum())

    def count(self, steps: StepBatch) -> None:
        self._checklist.count(steps, steps[REPEAT])
        self._ends.follow(steps)
        if self._checklist.fault is None:
            for name, batches in self._columns.items():
                batches.append(steps[name].astype(batches[0].dtype))

    def finish(self) -> Fault | None:
        self._trail, self._edge, self._way, repeat = map(np.concatenate, self._columns.values())
        self._repeat = repeat == 1
        if self._checklist.fault is not None or not len(self._kept):
            return self._checklist.fault
        return (
            self._illegal_step()
            or banned_turn(self._restrictions, self._trail, 2 * self._edge + self._way)
            or (self._step_outside_largest() if self._claim.largest_component else None)
            or self._checklist.finish(self._streets.required & self._kept)
            or self._early_repeat()
            or self._ends.finish(self._edge, self._way, self._kept)
            or self._bad_share()
        )

    def fewest_routes(self, walked_components: int) -> int:
        """Count the components with something to cover, even if only optional edges join it."""
        if self._streets.required.all():
            return walked_components
        return len(np.unique(self._streets.weak[0, self._streets.required & self._kept]))

    def totals(self) -> dict[str, float]:
        weights = self._streets.weights[self._way, self._edge]
        return {
            "total_weight": float(weights.sum()),
            "repeated_weight": float(weights[self._repeat].sum()),
            "left_out_edges": int(self._streets.required.sum()) - self.edges,
        }

    def check_totals(self, report: dict[str, Any]) -> None:
        totals = self.totals()
        if "u_turns" in report and not self._reader.has_copies:  # A step does not name its copy.
            totals["u_turns"] = self._u_turns()
        require_agreement(report, totals)
        for key, found in (("outing_lengths", self._lengths()), ("outing_loads", self._loads())):
            if key in report and found is not None:
                is_list = isinstance(report[key], list) and len(report[key]) == len(found)
                if not is_list or not all(map(agrees, report[key], found.tolist())):
                    raise VerificationError(f"the report's {key} are not those of the result")

    def _lengths(self) -> np.ndarray:
        return np.bincount(self._trail.clip(0), self._streets.weights[self._way, self._edge])

    def _loads(self) -> np.ndarray | None:
        if self._claim.demand is None:
            return None
        return np.bincount(self._trail.clip(0), self._streets.demand[self._edge] * ~self._repeat)

    def _bad_share(self) -> Fault | None:
        """Check the routes that share the work from one start."""
        claim, streets, source = self._claim, self._streets, self._reader.source
        if not len(self._edge) or not (claim.has_outings or claim.restart):
            return None
        firsts = np.flatnonzero(np.diff(self._trail, prepend=-1))
        origins = streets.ends[self._way, self._edge][firsts]
        if (number := first_true(origins != origins[0])) is not None:
            noun = "walk" if claim.restart else "outing"
            return Fault(int(firsts[number]), f"{noun} {number} does not leave from the start")
        if claim.restart:
            lasts = np.append(firsts[1:], len(self._edge)) - 1
            is_home = streets.ends[1 - self._way[lasts], self._edge[lasts]] == origins[0]
            # A banned turn may be all that keeps two walks apart.
            if len(lasts) > 1 and is_home.any() and not self._restrictions:
                reason = "its walk ends at the start, so one walk fewer would do"
                return Fault(int(lasts[is_home.argmax()]), reason)
            return None
        limit = claim.max_length and in_weight_units(claim.max_length, source, streets.table)
        for noun, sizes, bound, most in (
            ("length", self._lengths(), "limit", limit),
            ("load", self._loads(), "capacity", claim.capacity),
        ):
            if sizes is not None and most and sizes.max() > most * (1 + RELATIVE_TOLERANCE):
                found = f"outing {sizes.argmax()} has the {noun} {sizes.max():.12g}"
                step = int(firsts[min(int(sizes.argmax()), len(firsts) - 1)])
                return Fault(step, f"{found}, and the {bound} is {most:.12g}")
        # Without a limit, each vehicle has a route, as long as there is an edge for each.
        fewest = 0 if limit or claim.capacity else min(claim.vehicles or 0, self.edges)
        if claim.vehicles is not None and not fewest <= len(firsts) <= claim.vehicles:
            found = f"the result has {counted(len(firsts), 'route')}"
            return Fault(int(firsts[-1]), f"{found}, for {counted(claim.vehicles, 'vehicle')}")
        return None

    def _illegal_step(self) -> Fault | None:
        streets, edge = self._streets, self._edge
        is_wrong_way = ~streets.allowed[self._way, edge]
        is_miscounted = ~streets.required[edge] & ~self._repeat
        if not (is_bad := is_wrong_way | is_miscounted).any():
            return None
        step = int(is_bad.argmax())
        named = f"edge {edge[step]} ({self._reader.source.place_of(edge[step])})"
        if streets.avoided[edge[step]]:
            return Fault(step, f"it takes {named}, which is to be avoided")
        if is_wrong_way[step]:
            return Fault(step, f"it goes the wrong way along {named}")
        return Fault(step, f"{named} is optional, so 'repeat' must be true")

    def _step_outside_largest(self) -> Fault | None:
        """Find a step outside a strong component with the most required edges, and keep that."""
        if self._restrictions:
            return self._step_outside_largest_legal()
        walked, component = self._edge, self._streets.strong_component_of_edges()
        counts = component[(component >= 0) & self._streets.required]
        sizes = np.bincount(counts, minlength=max(component.max(), 0) + 1)
        toured = component[walked[0]] if len(walked) else sizes.argmax()
        if toured < 0:
            return Fault(0, f"edge {walked[0]} has no way back")
        if sizes[toured] < sizes.max():
            size = counted(int(sizes[toured]), "edge")
            return Fault(0, f"its component has {size}, and the largest has {sizes.max():,}")
        if (is_outside := component[walked] != toured).any():
            step = int(is_outside.argmax())
            return Fault(step, f"edge {walked[step]} is outside the largest component")
        self._kept = component == toured
        return None

    def _step_outside_largest_legal(self) -> Fault | None:
        """Do the same under turn restrictions, where two components may share edges."""
        required = self._streets.required
        components = legal_components(self._streets, self._restrictions)
        most = max((required[edges].sum() for edges in components), default=0)
        for edges in components:
            if required[edges].sum() == most and np.isin(self._edge, edges).all():
                self._kept = np.bincount(edges, minlength=len(required)) > 0
                return None
        return Fault(0, "the route does not keep to the largest component of legal turns")

    def _early_repeat(self) -> Fault | None:
        """Find a first traversal that is marked as a repeat, which the first release allowed."""
        if "u_turns" not in (self._reader.result.report or {}):
            return None
        if self._claim.capacity is not None:  # Any outing that passes may serve the edge.
            return None
        edges, firsts = np.unique(self._edge, return_index=True)
        early = firsts[self._repeat[firsts] & self._streets.required[edges]]
        if not len(early):
            return None
        step = int(early.min())
        return Fault(step, f"it is the first along edge {self._edge[step]}, and 'repeat' is true")

    def _u_turns(self) -> int:
        src, dst = (self._streets.ends[side, self._edge] for side in (self._way, 1 - self._way))
        goes_back = (dst[1:] == src[:-1]) & (src[1:] != dst[1:]) & (np.diff(self._trail) == 0)
        if not self._streets.rules.directed:
            goes_back &= np.diff(self._edge) == 0
        return int(goes_back.sum())


class RouteEnds:
    """Checks that route 0 obeys ``--start-near`` and ``--end``. ``WalkCheck`` closes the others."""

    def __init__(self, reader: DigestReader, streets: Streets, claim: RouteOptions) -> None:
        self._reader, self._streets, self._claim = reader, streets, claim
        self._start = self._end = None
        self._steps = 0

    def follow(self, steps: StepBatch) -> None:
        if len(rows := np.flatnonzero(steps[TRAIL] == 0)):
            self._start = steps.value(SRC, 0) if steps.first == 0 else self._start
            self._end, self._steps = steps.value(DST, rows[-1]), steps.first + int(rows[-1]) + 1

    def finish(self, edge: np.ndarray, way: np.ndarray, kept: np.ndarray) -> Fault | None:
        """Check the ends, given each step's edge and direction, and the edges that are kept."""
        claim, last = self._claim, self._steps - 1
        if not 0 <= last < len(edge):
            return None
        if claim.start_near is not None:
            strong = self._streets.strong
            # An open route may pass nearer by later, where it could not have begun.
            is_open = claim.open or claim.restart or claim.end is not None
            begun = strong[way, edge][: 1 if is_open else None]
            nearest = self._nearest(claim.start_near, np.isin(strong, begun), kept)
            if str(nearest) != str(self._start):
                return Fault(0, f"it leaves {self._start!r}, and --start-near means {nearest!r}")
        arrival = int(self._streets.ends[1 - way[last], edge[last]])
        if claim.end is not None and arrival != self._reader.vertex_digest(claim.end):
            return Fault(last, f"the route ends at {self._end!r}, and --end is {claim.end!r}")
        return None

    def _nearest(
        self, point: tuple[float, float], may_begin: np.ndarray, kept: np.ndarray
    ) -> int | str:
        source, table = self._reader.source, self._streets.table
        among = [table.column(side).filter(may_begin[side]).combine_chunks() for side in (0, 1)]
        return nearest_vertex(source, table.filter(kept), point, pa.concat_arrays(among))
