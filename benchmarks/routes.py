"""Routes with rules against their targets, as Markdown: ``python -m benchmarks.routes [NAME...]``.

Whole processes are timed with default limits, and each result is verified. A NAME chooses the cases
that begin with it. The public graphs are left out unless EULERSTR_DATASETS names their folder.
Exits 1 if a target is missed.
"""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

import eulerstr_spark
from benchmarks.measure import measure
from benchmarks.targets import GB
from benchmarks.towns import ladder, mixed_town, scattered_town
from benchmarks.u_turns import u_turns_and_floor

MIXED = "--weight cost --oneway oneway"
WINDY = "--weight cost --reverse-weight reverse_cost"
RURAL = f"{WINDY} --required required"
LARGEST = " --largest-component"
MOST_BYTES = 4 * GB


class Case(NamedTuple):
    name: str
    source: pa.Table | Path
    options: str
    optimum: float | None = None
    """Where it is not known, the route is held against its own lower bound."""
    most_above: float = 0.005
    most_seconds: float = 120
    most_u_turns: float = float("inf")
    most_times_floor: float | None = None


def generated() -> Iterator[Case]:
    yield Case("ladder", ladder(5000), "", 19_996, 0, most_seconds=10)
    yield Case("mixed, 1,000 vertices", scattered_town(1000, 5, 0.5, 1), MIXED + LARGEST)
    yield Case("windy, 1,000 vertices", scattered_town(1000, 4, 0, 1), WINDY + LARGEST)
    # Its optimum is not known. Branch and bound under --time-limit proved that none is below this.
    rural = scattered_town(1000, 4, 0, 0.25)
    yield Case("windy and rural, 1,000 vertices", rural, RURAL + LARGEST, 24_932)
    yield Case("town, a third one-way", mixed_town(247), MIXED + LARGEST, None, 0.02, 300)


def public(folder: Path) -> Iterator[Case]:
    streets = "--weight length --oneway oneway --symmetric" + LARGEST
    for name, options, optimum in (
        ("edgelist_sleeping_giant.csv", "--weight distance --required required", 32.12),
        ("piedmont.graphml", streets, 73_869.1),
        ("mixed-MA0532.csv", MIXED, 530_933),
        ("mixed-MA0537.csv", MIXED, 830_690),
        ("mixed-MB0535.csv", MIXED, 51_765),
        ("windy-rural-A3101.csv", RURAL, 10_424),
    ):
        yield Case(name, folder / name, options, optimum)
    directed = folder / "piedmont.graphml", "--weight length" + LARGEST
    yield Case("piedmont.graphml, directed", *directed, 114_778.3, most_u_turns=60)
    for name in ("west-oakland.osm.bz2", "finnish-town.osm.pbf"):
        for network in ("all", "walk", "bike", "drive", "drive --directed"):
            options = f"--network {network}{LARGEST}"
            yield Case(f"{name}, {network}", folder / name, options, most_times_floor=1.2)


def run(case: Case, folder: Path) -> tuple[str, bool]:
    """A row of the table, and whether the case met its targets."""
    source, output = case.source, folder / "route"
    if isinstance(source, pa.Table):
        pq.write_table(source, source := folder / "streets.parquet")
    command = [sys.executable, "-m", "eulerstr_spark", "tour", source, output, "--overwrite"]
    began = cpu_seconds()
    figures = measure([*command, "--mode", "postman", *case.options.split()])
    cpu = cpu_seconds() - began
    eulerstr_spark.verify(source, output)
    report = json.loads((output / "_report.json").read_text())
    total, bound = report["total_weight"], report["lower_bound"]
    above = total / (case.optimum or bound) - 1
    u_turns, floor = u_turns_and_floor(output, report["directed"])
    is_met = (
        above <= case.most_above
        and figures["seconds"] <= case.most_seconds
        and figures["peak_bytes"] <= MOST_BYTES
        and u_turns <= case.most_u_turns
        and (case.most_times_floor is None or u_turns <= case.most_times_floor * floor)
    )
    return (
        f"| {case.name} | {report['edges']:,} | {total:,.2f} | {total / bound - 1:.2%} "
        f"| {f'{abs(above):.2%}' if case.optimum else ''} | {u_turns:,} | {floor:,} "
        f"| {figures['seconds']:.1f} s | {cpu:.1f} s | {figures['peak_bytes'] / GB:.2f} GB "
        f"| {'met' if is_met else 'missed'} |"
    ), is_met


def cpu_seconds() -> float:
    """Return the CPU time of the child processes that have ended."""
    times = os.times()
    return times.children_user + times.children_system


def main(names: list[str]) -> int:
    datasets = os.environ.get("EULERSTR_DATASETS")
    cases, all_met = [*(public(Path(datasets)) if datasets else ()), *generated()], True
    cases = [case for case in cases if case.name.startswith(tuple(names) or "")]
    if not cases:
        sys.exit(f"no case begins with {' or '.join(names)}")
    print(
        "| Graph | Required edges | Total | Above its bound | Above the optimum | U-turns | Floor "
        "| Time | CPU | Peak memory | Targets |\n|---|" + "---:|" * 9 + "---|"
    )
    with tempfile.TemporaryDirectory(prefix="eulerstr-routes-") as folder:
        for options in ("", RURAL):  # compiles the kernels
            run(Case("", scattered_town(60, 3, 0, 0.3), options), Path(folder))
        for case in cases:
            row, is_met = run(case, Path(folder))
            print(row, flush=True)
            all_met &= is_met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
