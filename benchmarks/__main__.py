"""Run benchmark cases, store their figures, and print the tables."""

import argparse
import fnmatch
import platform
import re
import subprocess
import sys
import tempfile
from functools import partial
from importlib import metadata
from pathlib import Path

import psutil

from benchmarks import chart, earlier, tables
from benchmarks.cases import CASES, ONLY_ON_REQUEST
from benchmarks.measure import PROJECT, CommandFailed, Figures
from benchmarks.peers.native import NotInstalled
from benchmarks.repeats import interleaved
from benchmarks.targets import GB, Results
from benchmarks.workbench import Workbench, compile_kernels
from eulerstr_spark.runtime.storage import LocalLocation

RESULTS = LocalLocation(PROJECT / "benchmarks" / "results.json")
CHART = PROJECT / "docs" / "images" / "scaling.png"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks", description=__doc__, epilog=f"cases: {', '.join(CASES)}"
    )
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", help="a name or a glob (default: all but the largest)"
    )
    parser.add_argument(
        "--scale", type=float, default=1, help="multiply every size, and store nothing"
    )
    parser.add_argument(
        "--time-limit", type=float, default=900, help="seconds that a peer may take (default: 900)"
    )
    parser.add_argument(
        "--runs", type=int, default=3, help="of each case under five minutes (default: 3)"
    )
    parser.add_argument("--scratch", help="folder for the graphs and tours (default: temporary)")
    parser.add_argument(
        "--against", metavar="COMMIT", help="also run that commit, by turns, and store nothing"
    )
    parser.add_argument("--show", action="store_true", help="run nothing: show the stored figures")
    arguments = parser.parse_args()

    usual = [name for name in CASES if name not in ONLY_ON_REQUEST]
    chosen: list[str] = []
    for pattern in arguments.cases or ["*"]:
        if not (names := [pattern] if pattern in CASES else fnmatch.filter(usual, pattern)):
            parser.error(f"no case is called {pattern!r}: see --help")
        chosen += names
    arguments.cases = [] if arguments.show else list(dict.fromkeys(chosen))
    return arguments


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    java = subprocess.run(["java", "-version"], capture_output=True, text=True).stderr
    software = [f"Python {platform.python_version()}", "Java " + java.split('"')[1]]
    software += [f"{name} {metadata.version(name)}" for name in ("pyspark", "pyarrow", "numba")]
    return (
        f"{psutil.cpu_count()} cores of {model[1] if model else platform.machine()}, "
        f"{psutil.virtual_memory().total / GB:.0f} GB; {', '.join(software)}"
    )


def store(results: Results) -> Results:
    """Replace the stored figures of these cases, and return all that are stored."""
    merged = (RESULTS.read_json() or {}) | results
    ordered = {name: merged[name] for name in CASES if name in merged}
    if results:
        RESULTS.write_json(ordered)
    return ordered


def main() -> int:
    arguments = parse_arguments()
    is_full_size, failed = arguments.scale == 1, []
    results: Results = {}

    def run(scratch: Path, name: str, is_repeat: bool, scale: float = 1) -> Figures | None:
        print(f"{name} ...", end=" ", file=sys.stderr, flush=True)
        try:
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                sizes = (arguments.scale * scale, arguments.time_limit)
                bench = Workbench(Path(folder), scratch / "graphs", *sizes, is_repeat=is_repeat)
                figures = CASES[name](bench) | {"machine": describe_machine()}
        except (CommandFailed, NotInstalled) as error:
            print(f"failed: {error}", file=sys.stderr)
            failed.append(name)
            return None
        print(f"{figures['seconds']} s", file=sys.stderr)
        return figures

    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        scratch = Path(folder).resolve()
        if arguments.cases:
            compile_kernels(scratch)
        if arguments.against:
            given = arguments.cases, arguments.runs, scratch, partial(run, scratch)
            print(earlier.compare(arguments.against, *given))
            return 1 if failed else 0
        for name, figures in interleaved(arguments.cases, arguments.runs, partial(run, scratch)):
            results[name] = figures
            if is_full_size:
                store({name: figures})

    if is_full_size:
        results = store({})
        if any(name.startswith("eulerstr-") for name in results):
            chart.draw(results, CHART)
    print(tables.markdown(results))
    if failed:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
