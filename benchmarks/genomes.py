"""Eulertigs at k = 31, from FASTA to FASTA, beside bcalm, which only finds the unitigs.

``python -m benchmarks.genomes`` needs Debian's bowtie-examples and ragout-examples. It times bcalm
too if that is on the PATH. ``--generated KMERS`` makes genomes with about so many
distinct k-mers instead, and measures ``tigs`` and ``verify`` on them once.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Figures, measure

K, CORES = 31, 2
EXAMPLES = Path("/usr/share/doc")
# The k-mers, strings and letters that bcalm and matchtigs give.
GENOMES = {
    "E. coli": ("bowtie/examples/genomes/NC_008253.fna.gz", (4_848_261, 841, 4_873_491)),
    "16 bacteria": ("ragout/examples/*/references/*.gz", (19_314_761, 117_768, 22_847_801)),
}
EULERSTR = [sys.executable, "-m", "eulerstr_spark"]
TIME_LIMIT = 3600

CHROMOSOME, REPEAT, FAMILIES = 10_000_000, 1000, 50
REPEATS_SHARE, DIVERGENCE, MUTATIONS = 0.1, 0.02, 0.005
KMERS_OF_A_CHROMOSOME = 10_650_000  # with its mutated copy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generated", type=int, metavar="KMERS")
    parser.add_argument("--runs", type=int, default=3, help="the table gives the median")
    parser.add_argument("--engine", default="auto")
    parser.add_argument("--folder", help="for the files; default: a temporary one")
    given = parser.parse_args()
    print("| Input | Program | Seconds | Memory, GB | Disk, GB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory(dir=given.folder) as name:
        if given.generated:
            _generated(Path(name), given.generated, given.engine)
        else:
            for title in GENOMES:
                _compared(Path(name), title, given.runs, given.engine)


def _compared(folder: Path, title: str, runs: int, engine: str) -> None:
    pattern, expected = GENOMES[title]
    source, output, listing = EXAMPLES / pattern, folder / "tigs.fa", folder / "files.txt"
    listing.write_text("".join(f"{path}\n" for path in sorted(EXAMPLES.glob(pattern))))
    ours = [*EULERSTR, "tigs", source, output, "-k", K, "--engine", engine]
    commands = {"eulerstr tigs": ours, "eulerstr verify": [*EULERSTR, "verify", source, output]}
    if shutil.which("bcalm"):
        unitigs = ["-in", listing, "-out", folder / "bcalm", "-out-dir", folder, "-out-tmp", folder]
        commands["bcalm"] = ["bcalm", *unitigs, "-kmer-size", K, "-abundance-min", 1]
        commands["bcalm"] += ["-nb-cores", CORES]
    measure(ours, TIME_LIMIT)  # compiles the kernels
    figures: dict[str, list[Figures]] = {program: [] for program in commands}
    for _ in range(runs):
        output.unlink()
        for program, command in commands.items():
            figures[program].append(measure(command, TIME_LIMIT, folder))
    if (found := _counts(output)) != expected:
        raise AssertionError(f"{title}: {found} k-mers, strings and letters, and not {expected}")
    output.unlink()
    for program, all_runs in figures.items():
        _show(title, program, sorted(all_runs, key=lambda run: run["seconds"])[runs // 2])


def _generated(folder: Path, kmers: int, engine: str) -> None:
    source, output = folder / "genomes.fa", folder / "tigs.fa"
    _write_genomes(source, -(-kmers // KMERS_OF_A_CHROMOSOME))
    commands: dict[str, list[Any]] = {"tigs": ["-k", K], "verify": ["--work-dir", folder]}
    for name, options in commands.items():
        command = [*EULERSTR, name, source, output, *options, "--engine", engine]
        _show("generated", f"eulerstr {name}", measure(command, TIME_LIMIT, folder))
    print(Path(f"{output}.report.json").read_text())


def _write_genomes(path: Path, chromosomes: int) -> None:
    """Random chromosomes with diverged repeats on either strand, each with a mutated copy."""
    rng = np.random.default_rng(0)
    families = rng.integers(0, 4, (FAMILIES, REPEAT), np.uint8)

    def mutated(codes: np.ndarray, rate: float) -> np.ndarray:
        changes = rng.integers(1, 4, codes.shape, np.uint8) * (rng.random(codes.shape) < rate)
        return (codes + changes) & 3

    with path.open("wb") as file:
        for number in range(chromosomes):
            blocks = rng.integers(0, 4, (CHROMOSOME // REPEAT, REPEAT), np.uint8)
            repeats = np.flatnonzero(rng.random(len(blocks)) < REPEATS_SHARE)
            blocks[repeats] = mutated(families[rng.integers(0, FAMILIES, len(repeats))], DIVERGENCE)
            blocks[repeats[::2]] = 3 - blocks[repeats[::2], ::-1]
            for name, codes in (("", blocks), (" mutated", mutated(blocks, MUTATIONS))):
                letters = np.frombuffer(b"ACGT", np.uint8)[codes].reshape(-1, 80)
                file.write(f">{number}{name}\n".encode())
                file.write(np.pad(letters, [(0, 0), (0, 1)], constant_values=ord("\n")).tobytes())


def _counts(output: Path) -> tuple[int, int, int]:
    """Counted in the file itself."""
    lengths = [len(line) for line in output.read_text().splitlines() if not line.startswith(">")]
    return sum(lengths) - len(lengths) * (K - 1), len(lengths), sum(lengths)


def _show(title: str, program: str, run: Figures) -> None:
    if run["stopped"]:
        raise TimeoutError(f"{program} took more than {TIME_LIMIT} s")
    sizes = " | ".join(f"{run[key] / 1e9:.2f}" for key in ("peak_bytes", "disk_bytes"))
    print(f"| {title} | {program} | {run['seconds']:.1f} | {sizes} |", flush=True)


if __name__ == "__main__":
    main()
