"""The algorithm EulerStr: split the edges into circuits, merge the circuits, place the edges."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from eulerstr_spark.paper.circuit_find.one_pass import CircuitFind, circuit_find
from eulerstr_spark.paper.stream import Stream
from eulerstr_spark.paper.stream.passes import Buckets
from eulerstr_spark.paper.tree_merge import merge_round, prepare

Records = TypeVar("Records")
Tour_co = TypeVar("Tour_co", covariant=True)
Round = Callable[[Stream, Buckets], Stream]


def euler_tour(work: "Workspace[Records, Tour_co]", find: CircuitFind | None = None) -> Tour_co:
    """Return the tour, in one pass over the edges and O(log n) rounds of sorting and streaming.

    A caller that knows the circuits by other means gives ``find`` in the place of circuit-find.
    """
    # Circuit-find writes every edge into the edge table, circuit after circuit. Its records are
    # runs of that table's rows, and links that join circuits at a shared vertex to form a tree.
    records, tree_height = work.one_pass(find or circuit_find)

    # Tree-merge works on the records alone. Each round inserts the circuits of odd depth into
    # their parents, which halves the tree's height, until only the root's circuit is left.
    if records is not None:
        records = work.run_round(0, prepare, records)
        for number in range(1, tree_height.bit_length() + 1):
            records = work.run_round(number, merge_round, records)

    # The runs are now in the order of the tour, and placement copies their edges into that order.
    return work.place(records)


class Workspace(Protocol[Records, Tour_co]):
    """A graph, and the place where its edge table and its records are kept.

    ``job.on_driver`` keeps them in a work folder, from which a job resumes, and sorts on Spark.
    ``in_memory`` keeps them in arrays.
    """

    def one_pass(self, find: CircuitFind) -> tuple[Records | None, int]:
        """Run ``find`` on the edges. Return the records, if it wrote any, and the tree's height."""

    def run_round(self, number: int, sorts: Round, records: Records) -> Records:
        """Return the records that these ``sorts`` make of those."""

    def place(self, records: Records | None) -> Tour_co:
        """Put the edges in the order of these runs. With none, the table is empty or in order."""
