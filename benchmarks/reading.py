"""Reading delimited text, here and at an earlier commit: ``python -m benchmarks.reading COMMIT``.

The two versions run by turns, each in a new process, and the table gives the fastest run of each.
"""

import argparse
import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as csv

ROOT = Path(__file__).parent.parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--lines", type=int, default=20_000_000)
    parser.add_argument("--runs", type=int, default=5)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        packed = subprocess.check_output(
            ["git", "archive", given.commit, "eulerstr_spark"], cwd=ROOT
        )
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder / "earlier", filter="data")
        small, large, bare = (folder / name for name in ("small.csv", "large.csv", "bare.txt"))
        _write_cycle(small, 100, csv.WriteOptions())
        _write_cycle(large, given.lines, csv.WriteOptions())
        _write_cycle(bare, given.lines, csv.WriteOptions(include_header=False, delimiter=" "))
        cases = {
            "tour, 100 edges": ["tour", small, "-"],
            f"check, {given.lines:,} lines of CSV": ["check", large],
            f"check, {given.lines:,} lines without a header": ["check", bare],
        }
        print(f"| Seconds (and CPU seconds) | {given.commit} | now |\n|---|---|---|")
        for title, arguments in cases.items():
            homes = folder / "earlier", ROOT
            runs = [[_timed(home, arguments) for home in homes] for _ in range(given.runs + 1)]
            best = np.min(runs[1:], axis=0)  # the first run compiles the kernels
            print(f"| {title} | {' | '.join(f'{wall:.2f} ({cpu:.2f})' for wall, cpu in best)} |")


def _write_cycle(path: Path, edges: int, options: csv.WriteOptions) -> None:
    walk = np.random.default_rng(0).integers(0, max(edges // 10, 10), edges)
    csv.write_csv(pa.table({"src": walk, "dst": np.roll(walk, -1)}), path, options)


def _timed(home: Path, arguments: list[str | Path]) -> tuple[float, float]:
    command = [sys.executable, "-m", "eulerstr_spark", *arguments, "--quiet"]
    environment = os.environ | {"PYTHONPATH": str(home)}
    started, used = time.monotonic(), _cpu_seconds()
    subprocess.run(
        command, cwd=home, env=environment, stdout=subprocess.DEVNULL, check=True, timeout=900
    )
    return time.monotonic() - started, _cpu_seconds() - used


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    main()
