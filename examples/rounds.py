"""Print the edge table and every round of tree-merge, for a small CSV of src and dst.

Usage: rounds.py EDGES.csv BUFFER_EDGES

This runs the job's own algorithm, in a workspace that prints what it is given. To do that it
imports internal modules, which a program of yours should not.
"""

import sys

import pandas as pd

from eulerstr_spark.core.options import ReadOptions, TourOptions
from eulerstr_spark.paper.in_memory import InMemory
from eulerstr_spark.paper.records import KIND, POSITION, RUN
from eulerstr_spark.paper.tour import euler_tour
from eulerstr_spark.readers.sources import open_source, watch_input


class Printing(InMemory):
    def one_pass(self, find):
        records, height = super().one_pass(find)
        self.table = self._table.table().to_pandas()[["src", "dst", "edge_index", "reversed"]]
        print(f"edge table\n{self.table.to_string()}")
        return records, height

    def run_round(self, number, step, records):
        records = super().run_round(number, step, records)
        print(f"after round {number}" if number else "after the preparation")
        runs = pd.DataFrame(records.rows).query(f"{KIND} == {RUN}").sort_values(POSITION)
        for (depth, circuit), own in runs.groupby(["depth", "circuit"]):
            rows = [range(run.first_row, run.first_row + run.length) for run in own.itertuples()]
            vertices = [self.table.src[rows[0][0]], *self.table.dst[[n for r in rows for n in r]]]
            spans = " ".join(f"[{run[0]}-{run[-1]}]" for run in rows)
            print(f"  circuit {circuit}, depth {depth}: {spans} ", *vertices)
        return records


if __name__ == "__main__":
    name, buffer_edges = sys.argv[1:]
    with watch_input(name, None) as listing:
        edges = open_source(listing, ReadOptions(), None, None)
        euler_tour(Printing(edges, TourOptions(buffer_edges=int(buffer_edges)), None))
