"""Fleets against their targets, as Markdown: ``python -m benchmarks.fleets [NAME...]``.

Whole processes are timed with ``--time-limit 60``, and each result is verified. It runs the files
that EULERSTR_DATASETS has; a NAME chooses those that begin with it. Exits 1 if a target is missed.
"""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import eulerstr_spark
from benchmarks.measure import measure

SECONDS = 60
MOST_MEAN_GAP = 0.005

# Eglese's instances A, B and C of each graph: their capacities and their best known totals.
EGLESE = {
    "e1": ((305, 3548), (220, 4498), (160, 5595)),
    "e2": ((280, 5018), (200, 6317), (140, 8335)),
    "e3": ((280, 5898), (190, 7775), (135, 10292)),
    "e4": ((280, 6444), (180, 8961), (130, 11529)),
    "s1": ((210, 5018), (150, 6388), (103, 8518)),
    "s2": ((235, 9875), (160, 13057), (120, 16425)),
    "s3": ((240, 10201), (160, 13682), (120, 17188)),
    "s4": ((230, 12216), (160, 16214), (120, 20461)),
    "g1": ((28_600, 992_045),),
}


class Case(NamedTuple):
    name: str
    source: Path
    options: str
    best: int | None
    """Without a best known total, the longest route is held against the mean."""
    most_gap: float = 0.02


def public(folder: Path) -> Iterator[Case]:
    options = "--network all --largest-component --vehicles 4"
    yield Case("Finnish town", folder / "finnish-town.osm.pbf", options, None, 0.1)
    for graph, instances in EGLESE.items():
        for letter, (capacity, best) in zip("ABC", instances, strict=False):
            name = f"egl-{graph}-{letter}"
            options = f"--weight cost --demand demand --capacity {capacity} --start 0"
            yield Case(name, folder / f"capacitated-{name}.csv", options, best)


def run(case: Case, output: Path, seconds: float) -> tuple[str, float]:
    """Return a row of the table, and the gap."""
    command = [sys.executable, "-m", "eulerstr_spark", "tour", case.source, output, "--overwrite"]
    figures = measure([*command, "--mode=postman", "--time-limit", seconds, *case.options.split()])
    eulerstr_spark.verify(case.source, output)
    report = json.loads((output / "_report.json").read_text())
    lengths = report["outing_lengths"]
    found, reference = (sum(lengths), case.best) if case.best else (max(lengths), mean(lengths))
    gap = found / reference - 1
    return (
        f"| {case.name} | {report['edges']:,} | {len(lengths)} | {found:,.0f} | {reference:,.0f} "
        f"| {gap:.2%} | {figures['seconds']:.1f} s | {figures['cpu_seconds']:.1f} s "
        f"| {'met' if gap <= case.most_gap else 'missed'} |"
    ), gap


def main(names: list[str]) -> int:
    cases = public(Path(os.environ.get("EULERSTR_DATASETS", "")).resolve())
    chosen = [case for case in cases if case.name.startswith(tuple(names) or "")]
    if not (chosen := [case for case in chosen if case.source.exists()]):
        sys.exit("EULERSTR_DATASETS has no file for these cases")
    print(
        "| Case | Required edges | Routes | Total, or longest | Best known, or mean | Gap | Time "
        "| CPU | Target |\n|---|" + "---:|" * 7 + "---|"
    )
    gaps = {}
    with tempfile.TemporaryDirectory(prefix="eulerstr-fleets-") as folder:
        for case in chosen[:2]:  # These compile the kernels.
            run(case, Path(folder, "route"), 1)
        for case in chosen:
            row, gaps[case] = run(case, Path(folder, "route"), SECONDS)
            print(row, flush=True)
    all_met = all(gap <= case.most_gap for case, gap in gaps.items())
    if small := [gap for case, gap in gaps.items() if case.name.startswith(("egl-e", "egl-s"))]:
        print(f"\nThe mean gap of {len(small)} instances of up to 190 edges is {mean(small):.2%}.")
        all_met &= mean(small) <= MOST_MEAN_GAP
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
