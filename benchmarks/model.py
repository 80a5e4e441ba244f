"""Fit the time of the executors' method to the stored runs, and estimate larger ones.

A run costs a fixed start, so much for each edge, more for each edge if it is relayed, and so much
for each of a stage's blocks and Spark tasks. Each run is also predicted from the others alone.
"""

import numpy as np
from scipy.optimize import nnls

from benchmarks.__main__ import RESULTS
from benchmarks.executors import MODEL_RUNS
from benchmarks.tables import table
from eulerstr_spark.executors.partitions import DEFAULT_ROWS
from eulerstr_spark.runtime.exchange.relays import Relays
from eulerstr_spark.runtime.exchange.spark_engine import ROWS_WORTH_A_SPARK_TASK

CORES = 2
RUNS = [
    *(f"executors-{size}" for size in ("10m", "100m", "1b")),
    *map("model-{}".format, MODEL_RUNS),
]
TERMS = ["the start", "a million edges", "a million relayed edges", "a thousand blocks", "a task"]
ESTIMATED = [(10**10, DEFAULT_ROWS), (10**11, DEFAULT_ROWS)]


def terms(edges: int, partitions: int) -> list[float]:
    relays = Relays.for_stage(partitions, edges // partitions)
    blocks = 2 * partitions * relays.groups if relays else partitions**2
    tasks = min(partitions, max(CORES, edges // ROWS_WORTH_A_SPARK_TASK)) * (2 if relays else 1)
    return [1, edges / 1e6, edges / 1e6 if relays else 0, blocks / 1e3, tasks]


def fitted(rows: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Return the costs, none negative, with the least squared relative error."""
    return nnls(rows / seconds[:, None], np.ones(len(seconds)))[0]


def main() -> None:
    stored = RESULTS.read_json() or {}
    if absent := [name for name in RUNS if name not in stored]:
        raise SystemExit(f"first run: python -m benchmarks {' '.join(absent)}")
    rows = np.array([terms(stored[name]["edges"], stored[name]["buffers"]) for name in RUNS])
    seconds = np.array([stored[name]["seconds"] for name in RUNS])
    checks = []
    for at, name in enumerate(RUNS):
        predicted = rows[at] @ fitted(np.delete(rows, at, 0), np.delete(seconds, at))
        checks.append([name, f"{seconds[at]:.0f}", f"{predicted:.0f}"])
    print(table(["Run", "Seconds", "Predicted from the others"], checks), end="\n\n")
    costs = fitted(rows, seconds)
    for term, cost in zip(TERMS, costs, strict=True):
        print(f"{cost:.2f} s on {CORES} cores for {term}")
    for edges, partition_edges in ESTIMATED:
        hours = costs @ terms(edges, -(-edges // partition_edges)) * CORES / 3600
        print(f"{edges:,} edges: {hours:.1f} core-hours")


if __name__ == "__main__":
    main()
