"""A route's U-turns and their floor, counted from its rows alone."""

from collections import Counter, defaultdict
from itertools import groupby, pairwise
from pathlib import Path

import pyarrow.parquet as pq


def u_turns_and_floor(result: Path, directed: bool) -> tuple[int, int]:
    """A street that fills more than half of a junction forces U-turns there.

    The floor is that of closed routes, and counts the turn from the last step to the first.
    """
    rows = pq.read_table(result, columns=["trail", "src", "dst", "edge_index"]).to_pylist()
    made, halves = 0, defaultdict[object, Counter[object]](Counter)
    for _, trail in groupby(rows, lambda row: row["trail"]):
        steps = [
            (src, dst, frozenset((src, dst)) if directed else edge)
            for _, src, dst, edge in map(dict.values, trail)
        ]
        made += sum(one[2] == other[2] and one[0] != one[1] for one, other in pairwise(steps))
        for number, (src, dst, street) in enumerate(steps):
            halves[src][street if src != dst else ("leaves", number)] += 1
            halves[dst][street if src != dst else ("arrives", number)] += 1
    return made, sum(max(0, max(at.values()) - at.total() // 2) for at in halves.values())
