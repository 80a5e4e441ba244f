"""Eulertigs at k = 31, from FASTA or FASTQ to FASTA, beside GGCAT if --ggcat names that program.

Each result of `tigs` is then verified, and that is timed too.

`bacteria` needs Debian's ragout-examples, and the other inputs are generated. `spark` runs the
strains on Spark. `human` runs `tigs` and `verify` once on 3 billion letters, and only if named.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks import event_log
from benchmarks.measure import Figures, measure
from benchmarks.sequence_files import write_genome, write_reads, write_strains

K, CORES, M = 31, 2, 1_000_000
EULERSTR = [sys.executable, "-m", "eulerstr_spark"]
TIME_LIMIT = 4 * 3600
BACTERIA = "usr/share/doc/ragout/examples/*/references/*.gz"
BACTERIA_COUNTS = (19_314_761, 117_768, 22_847_801)  # as bcalm and matchtigs give them
GENERATED = {
    "genome": (write_genome, 200 * M),
    "strains": (write_strains, 300 * M),
    "reads": (write_reads, 200 * M),
    "spark": (write_strains, 300 * M),
    "human": (write_genome, 3000 * M),
}
USUAL = ["bacteria", "genome", "strains", "reads", "spark"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of: bacteria, {', '.join(GENERATED)}")
    parser.add_argument("--ggcat", metavar="PROGRAM", help="a fully optimised build of it")
    parser.add_argument("--runs", type=int, default=3, help="the table gives the median")
    parser.add_argument("--scale", type=float, default=1, help="of the generated inputs")
    parser.add_argument("--folder", help="for the files; default: a temporary one")
    given = parser.parse_args()
    if unknown := set(given.cases) - {"bacteria", *GENERATED}:
        parser.error(f"no such case: {min(unknown)}")
    with tempfile.TemporaryDirectory(dir=given.folder) as name:  # This compiles the kernels.
        measure(_tigs(write_genome(Path(name), 2 * M), Path(name, "tigs.fa"), 1))
    print("| Input | Program | Seconds | CPU seconds | Memory, GB | Disk, GB |")
    print("|---|---|---|---|---|---|")
    for case in given.cases or USUAL:
        with tempfile.TemporaryDirectory(dir=given.folder) as name:
            folder = Path(name).resolve()
            files = _inputs(case, folder, given.scale)
            if case == "spark":
                _on_spark(files, folder)
            elif case == "human":
                _verified(files, folder)
            else:
                _compared(case, files, folder, given.runs, given.ggcat)


def _inputs(case: str, folder: Path, scale: float) -> list[Path]:
    if case in GENERATED:
        write, letters = GENERATED[case]
        return write(folder, round(letters * scale))
    if not (files := sorted(Path("/").glob(BACTERIA))):
        sys.exit("bacteria: install Debian's ragout-examples")
    return files


def _tigs(files: list[Path], output: Path, min_count: int) -> list[Any]:
    return [*EULERSTR, "tigs", *files, "-o", output, "-k", K, "--min-count", min_count]


def _verify(files: list[Path], output: Path, folder: Path) -> list[Any]:
    return [*EULERSTR, "verify", *files, output, "--work-dir", folder]


def _compared(case: str, files: list[Path], folder: Path, runs: int, ggcat: str | None) -> None:
    output, min_count = folder / "tigs.fa", 2 if case == "reads" else 1
    commands = {"eulerstr tigs": _tigs(files, output, min_count)}
    if ggcat:
        options = ["-k", K, "-j", CORES, "-s", min_count, "-t", folder / "temporary", "-o", output]
        commands["GGCAT"] = [ggcat, "build", "--eulertigs", *options, *files]
    figures: dict[str, list[Figures]] = {program: [] for program in commands}
    counts = {BACTERIA_COUNTS} if case == "bacteria" else set()
    for _ in range(runs):
        for program, command in commands.items():
            figures[program].append(measure(command, TIME_LIMIT, folder))
            counts.add(_counts(output))
            if program != "GGCAT":
                verify = measure(_verify(files, output, folder), TIME_LIMIT, folder)
                figures.setdefault("eulerstr verify", []).append(verify)
            for written in folder.glob("tigs.*"):
                written.unlink()
    for program, all_runs in figures.items():
        _show(case, program, sorted(all_runs, key=lambda run: run["seconds"])[runs // 2])
    if len(counts) > 1:
        raise AssertionError(f"{case}: the k-mers, strings and letters differ: {counts}")
    print("| {} | {:,} k-mers in {:,} strings of {:,} letters |".format(case, *counts.pop()))


def _on_spark(files: list[Path], folder: Path) -> None:
    (logs := folder / "events").mkdir()
    options = ["--engine", "spark", *event_log.logging_options(logs)]
    run = measure([*_tigs(files, folder / "tigs.fa", 1), *options], TIME_LIMIT, folder)
    seconds = time.time() - event_log.first_job_time(logs)
    _show("strains", "eulerstr tigs --engine spark", run)
    serial = seconds - event_log.parallel_seconds(logs)
    print(f"| strains | at most one task can run in {serial:.1f} of the last {seconds:.1f} s |")


def _verified(files: list[Path], folder: Path) -> None:
    output = folder / "tigs.fa"
    _show("human", "eulerstr tigs", measure(_tigs(files, output, 1), TIME_LIMIT, folder))
    print(Path(f"{output}.report.json").read_text(), flush=True)
    _show("human", "eulerstr verify", measure(_verify(files, output, folder), TIME_LIMIT, folder))


def _counts(output: Path) -> tuple[int, int, int]:
    """Count the k-mers, strings and letters in the file itself."""
    with output.open("rb") as lines:
        lengths = [len(line) - 1 for line in lines if not line.startswith(b">")]
    return sum(lengths) - len(lengths) * (K - 1), len(lengths), sum(lengths)


def _show(title: str, program: str, run: Figures) -> None:
    if run["stopped"]:
        raise TimeoutError(f"{program} took more than {TIME_LIMIT} s")
    sizes = " | ".join(f"{run[key] / 1e9:.2f}" for key in ("peak_bytes", "disk_bytes"))
    times = " | ".join(f"{run[key]:.1f}" for key in ("seconds", "cpu_seconds"))
    print(f"| {title} | {program} | {times} | {sizes} |", flush=True)


if __name__ == "__main__":
    main()
