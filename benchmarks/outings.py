"""Outings and turn restrictions against their targets: ``python -m benchmarks.outings [NAME...]``.

Whole processes are timed with default limits, and each result is verified. A NAME chooses the cases
that begin with it. The public graphs are left out unless EULERSTR_DATASETS names their folder.
Exits 1 if a target is missed.
"""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
from scipy.sparse.csgraph import dijkstra

import eulerstr_spark
from benchmarks.measure import measure
from benchmarks.postman import save, street_grid
from benchmarks.routes import LARGEST, MOST_BYTES, cpu_seconds
from benchmarks.targets import GB
from benchmarks.towns import restricted_town
from eulerstr_spark.routes.solvers.graph import Graph


class Case(NamedTuple):
    name: str
    source: Path
    options: str
    reference: Callable[[], float] | None
    """Without one, the route is held against its own lower bound."""
    most_above: float
    most_seconds: float = 120


def public(folder: Path) -> Iterator[Case]:
    """The references are PyVRP's totals with its own defaults, after 20 s and after 90 s."""
    options = "--weight distance --required required --start b_end_east --max-length 10"
    source = folder / "edgelist_sleeping_giant.csv"
    yield Case("Sleeping Giant", source, options, lambda: 46.02, 0.02)
    options = f"--network all --start 749392287 --max-length 15km{LARGEST}"
    yield Case("Finnish town", folder / "finnish-town.osm.pbf", options, lambda: 95_176, 0.02)


def generated(folder: Path) -> Iterator[Case]:
    town, middle = street_grid(109), 109 * 109 // 2
    source, limit = save(town, folder / "town.parquet"), round(town.weight.sum() / 40)
    options = f"--weight length --start {middle} --max-length {limit}"
    best_split = partial(split, town, source, middle, limit)
    yield Case("20,000 streets", source, options, best_split, 0, 300)
    for name, oneway_share in (("two-way", 0), ("a fifth one-way", 0.2)):
        source = folder / f"restricted-{oneway_share}.osm"
        source.write_text(restricted_town(35, oneway_share))
        yield Case(f"restrictions, {name}", source, f"--network drive{LARGEST}", None, 0.03)


def split(town: Graph, source: Path, start: int, limit: float) -> float:
    """Return the least total of outings that each walk one stretch of the single route."""
    result = source.with_name("single")
    eulerstr_spark.tour(source, result, mode="postman", weight="length", start=start)
    steps = pq.read_table(result)
    away = dijkstra(town.matrix(town.weight), directed=False, indices=start)
    away = away[np.append(start, steps["dst"].to_numpy())]
    walked = np.append(0, np.cumsum(steps["length"].to_numpy()))
    total = np.zeros(len(walked))
    for end in range(1, len(walked)):
        lengths = away[:end] + walked[end] - walked[:end] + away[end]
        total[end] = (total[:end] + lengths)[lengths <= limit].min()
    return float(total[-1])


def run(case: Case, output: Path) -> tuple[str, bool]:
    """Return a row of the table, and whether the case met its targets."""
    command = [sys.executable, "-m", "eulerstr_spark", "tour", case.source, output, "--overwrite"]
    began = cpu_seconds()
    figures = measure([*command, "--mode", "postman", *case.options.split()])
    cpu = cpu_seconds() - began
    eulerstr_spark.verify(case.source, output)
    report = json.loads((output / "_report.json").read_text())
    total, bound = report["total_weight"], report["lower_bound"]
    reference = case.reference() if case.reference else bound
    is_met = (
        total <= reference * (1 + case.most_above + 1e-9)
        and figures["seconds"] <= case.most_seconds
        and figures["peak_bytes"] <= MOST_BYTES
    )
    return (
        f"| {case.name} | {report['edges']:,} | {report['trails']} | {total:,.2f} | {bound:,.2f} "
        f"| {reference:,.2f} | {total / reference - 1:+.2%} | {figures['seconds']:.1f} s "
        f"| {cpu:.1f} s | {figures['peak_bytes'] / GB:.2f} GB | {'met' if is_met else 'missed'} |"
    ), is_met


def main(names: list[str]) -> int:
    datasets, all_met = os.environ.get("EULERSTR_DATASETS"), True
    with tempfile.TemporaryDirectory(prefix="eulerstr-outings-") as name:
        folder = Path(name)
        cases = [*(public(Path(datasets)) if datasets else ()), *generated(folder)]
        if not (cases := [case for case in cases if case.name.startswith(tuple(names) or "")]):
            sys.exit(f"no case begins with {' or '.join(names)}")
        print(
            "| Case | Required edges | Routes | Total | Bound | Reference | Above it | Time | CPU "
            "| Peak memory | Targets |\n|---|" + "---:|" * 9 + "---|"
        )
        (small := folder / "small.osm").write_text(restricted_town(5, 0))
        options = f"--network drive --max-length 2km{LARGEST}"
        run(Case("", small, options, None, 0), folder / "route")  # This compiles the kernels.
        for case in cases:
            row, is_met = run(case, folder / "route")
            print(row, flush=True)
            all_met &= is_met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
