"""From partitions of edges to the fewest trails, with a step for every edge."""

from functools import cached_property

from eulerstr_spark.core.diagnosis import (
    Diagnosis,
    absent_vertex,
    no_such_tour,
    wrong_ends,
    wrong_start,
)
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.executors import pairing, ranking, splice_points, splicing
from eulerstr_spark.executors.diagnosing import Examples, find_examples
from eulerstr_spark.executors.forest import span
from eulerstr_spark.executors.partitions import Partitions, Steps
from eulerstr_spark.runtime.exchange import Exchange


def expected_stages(edges: int, rows: int) -> int:
    """Estimate the stages from pairing to ``steps``, for a graph that has few walks."""
    pairing_stages, linking_stages, splicing_stages = 3, 3, 4
    ranking_stages = 2 * ranking.expected_rounds(edges / rows)
    return pairing_stages + ranking_stages + linking_stages + splicing_stages


def find_walks(
    exchange: Exchange,
    graph: Partitions,
    options: TourOptions | None = None,
    first_edge: int | None = None,
) -> "Walks":
    """Find the fewest trails of a graph, in O(log m) stages.

    The edge at the place ``first_edge`` is cut off from its tail, so that a trail begins with it.
    """
    walks, timed = Walks(exchange, graph, options or TourOptions()), exchange.phases.timed
    with timed("pairing"):  # At each vertex, halves of edges are paired. That makes walks.
        walks.pair(first_edge)
    with timed("ranking"):  # Each edge learns its walk, and its place in that walk.
        walks.rank()
    with timed("linking"):  # The vertices that walks share are thinned to a spanning forest.
        walks.link()
    with timed("splicing"):  # Walks swap partners at those vertices, and are ranked again.
        walks.splice()
    return walks


class Walks:
    """The stages of ``find_walks``, and what they have found."""

    def __init__(self, exchange: Exchange, graph: Partitions, options: TourOptions) -> None:
        self._exchange, self._graph, self._options = exchange, graph, options
        self._tasks = exchange.tasks_for(graph.count)

    def pair(self, first_edge: int | None) -> None:
        run, graph, tasks = self._exchange.run, self._graph, self._tasks
        seed, first = self._options.seed, (0, pairing.NO_EDGE)
        if first_edge is not None:
            first = divmod(first_edge, self._exchange.rows)
        edges = {"edges": graph.edges, "directed": graph.directed, "first": first}
        counted = run("pair: count", pairing.count_halves, tasks, tasks=tasks, **edges)
        ids = {
            "start": self._options.start,
            "end": self._options.end,
            "tail": counted.first("tail"),
        }
        wanted = {name: vertex for name, vertex in ids.items() if vertex is not None}
        counts = {"counts": counted["counts"], "wanted": wanted}
        self._numbered = run("pair: number", pairing.number_joints, tasks, tasks=tasks, **counts)
        self._exchange.release_channels(counted["counts"])
        for name, vertex in wanted.items():
            if self._numbered.first(name) is None:
                raise absent_vertex(name, vertex)
        self._first_round = ranking.tasks_in_round(self._exchange, graph.count)
        self._named = run(
            "pair: join",
            pairing.name_ends,
            tasks,
            halves=counted["halves"],
            numbers=self._numbered["numbers"],
            start=pairing.NO_START if (start := self._start) is None else start,
            seed=pairing.NO_SEED if seed is None else seed,
            first=first,
            tasks=tasks,
            first_round=self._first_round,
        )
        self._exchange.release(counted, self._numbered)
        self.vertices = self._numbered.total("vertices")
        self.unbalanced = self._numbered.total("unbalanced")
        is_symmetric = self._named.total("asymmetry") % (1 << 64) == 0
        self.listed_both_ways = is_symmetric and self._named.total("non_loops") > 0

    def rank(self) -> None:
        exchange = self._exchange
        self._ranked = ranking.rank(exchange, "rank", self._named, self._first_round, spaced=True)
        kept = (self._named[name] for name in ("rows", "visits", "unbalanced"))
        exchange.checkpoint("ranks", self._ranked.places, self._ranked.boundaries, *kept)
        self.circuits = self._ranked.walks

    def link(self) -> None:
        exchange, tasks = self._exchange, self._tasks
        self._linked = exchange.run(
            "splice points in partitions",
            splice_points.link_in_partition,
            tasks,
            places=self._ranked.places,
            rows=self._named["rows"],
            visits=self._named["visits"],
            start_halves=[result["start_half"] for result in self._named.results],
            walks=self._ranked.walks,
            tasks=tasks,
            width=exchange.rows,
        )
        exchange.release_channels(self._ranked.places, self._named["rows"], self._named["visits"])
        stages = [self._linked]
        if self._ranked.walks > 1:
            visits = {"visits": self._linked["visits"], "tasks": tasks}
            stages.append(
                exchange.run(
                    "splice points at vertices", splice_points.link_at_vertices, tasks, **visits
                )
            )
        exchange.release_channels(self._linked["visits"])
        self._forest = span(exchange, stages, tasks)
        self.components = self._ranked.walks - self._forest.links

    def splice(self) -> None:
        exchange, ranked = self._exchange, self._ranked
        tasks = exchange.tasks_for(ranked.positions)
        self.segments = ranked.walks + 2 * self._forest.links + tasks - 1  # at most
        first_round = ranking.tasks_in_round(exchange, self.segments)
        exchange.expect_more(2 * (ranking.expected_rounds(self.segments / exchange.rows) - 1))
        self._cut = exchange.run(
            "splice",
            splicing.cut_segments,
            tasks,
            boundaries=ranked.boundaries,
            cuts=self._forest.cuts,
            width=exchange.rows,
            positions=ranked.positions,
            first_round=first_round,
        )
        exchange.release(*ranked.stages)
        self._spliced = ranking.rank(exchange, "splice", self._cut, first_round, spaced=False)
        self.trails = self._spliced.walks

    def require(self) -> None:
        """Raise unless these walks are the tour that was asked for. It has no given first edge."""
        options, mode, trails = (
            self._options,
            self._options.mode,
            self.trails - self._is_cut_at_start,
        )
        exists = {"circuit": trails <= 1 and not self.unbalanced, "path": trails <= 1}
        if not exists.get(mode, True):
            raise no_such_tour(mode, self.diagnosis())
        if options.end is not None and not self.has_the_given_ends:
            raise wrong_ends(options, self.diagnosis())
        if options.start is not None and self._must_start_elsewhere:
            examples = self._examples
            valid_starts = examples.valid_starts, examples.valid_start_count
            raise wrong_start(mode, options.start, *valid_starts, self.diagnosis())

    @property
    def has_the_given_ends(self) -> bool:
        """Whether this is one walk, with the start, first edge and end that were asked for."""
        found = self._numbered.first
        last = "tail" if self._options.mode == "circuit" else "end"
        if found("tail") is not None:
            # The walk ends at the one vertex that is left unbalanced.
            ends_fit = found("start") in (None, found("tail")) and found(f"{last}_surplus") != 0
        elif self.unbalanced:
            is_sink = found("end_surplus") == (-1 if self._graph.directed else 1)
            ends_fit = (
                is_sink and self._start != found("end") and found("start_surplus") in (None, 1)
            )
        else:
            ends_fit = self._start == found("end")
        return self.trails == 1 and ends_fit

    def diagnosis(self) -> Diagnosis:
        return Diagnosis(
            vertices=self.vertices,
            edges=self._graph.count,
            directed=self._graph.directed,
            components=self.components,
            trails=self.trails - self._is_cut_at_start,
            unbalanced_vertices=self.unbalanced,
            unbalanced_examples=self._examples.unbalanced,
            component_examples=self._examples.components,
            listed_both_ways=self.listed_both_ways,
        )

    def steps(self) -> Steps:
        """Give every edge its step. This frees the stages that ``diagnosis`` needs."""
        exchange, tasks = self._exchange, len(self._cut.results)
        inputs = {
            "questions": self._linked["questions"],
            "segments": self._cut["segments"],
            "places": self._spliced.places,
        }
        with exchange.phases.timed("splicing"):
            answered = exchange.run(
                "steps", splicing.answer_steps, tasks, width=exchange.rows, **inputs
            )
        exchange.release(self._named, self._cut, *self._spliced.stages)
        exchange.release_channels(inputs["questions"])
        return Steps(answered["steps"], self._linked["order"])

    @property
    def _start(self) -> int | None:
        """The label of the vertex at which to begin, which an end implies."""
        start, end, tail = map(self._numbered.first, ("start", "end", "tail"))
        if tail is not None:
            return None
        if start is not None or end is None:
            return start
        sources = (label for result in self._numbered.results for label in result["sources"])
        is_balanced = not self._numbered.total("unbalanced")
        return next((label for label in sources if label != end), end if is_balanced else None)

    @property
    def _must_start_elsewhere(self) -> bool:
        """Whether the start is no trail's beginning, in a component that has open trails."""
        surplus = self._numbered.first("start_surplus")
        if surplus is None or surplus > 0 or not self.unbalanced:
            return False
        return self._examples.valid_start_count > 0

    @property
    def _is_cut_at_start(self) -> bool:
        """Whether breaking the start's joint parted an open trail, rather than open a circuit."""
        return self._numbered.first("start_surplus") == 0 and self._must_start_elsewhere

    @cached_property
    def _examples(self) -> Examples:
        inputs = {
            "edges": self._graph.edges,
            "walks": self._linked["walks"],
            "unbalanced": self._named["unbalanced"],
        }
        hooks = self._forest.hooks if self.components > 1 else None
        start = self._linked.first("start_walk")
        return find_examples(self._exchange, inputs, hooks, start, self._tasks)
