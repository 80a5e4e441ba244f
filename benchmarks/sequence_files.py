"""Seeded sequences of the kinds that people have. Each function returns the files that it wrote."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

CHROMOSOME, REPEAT, FAMILIES = 10_000_000, 1000, 50
REPEATS_SHARE, DIVERGENCE = 0.1, 0.02
STRAINS, STRAIN_DISTANCE = 60, 1 / 1000
READ, DEPTH, READ_ERRORS, READS_AT_ONCE = 150, 40, 1 / 300, 50_000
_LETTERS = np.frombuffer(b"ACGT", np.uint8)


def write_genome(folder: Path, letters: int) -> list[Path]:
    """Write random chromosomes, with a tenth of each in diverged repeats on either strand."""
    rng, path = np.random.default_rng(0), folder / "genome.fa"
    families = rng.integers(0, 4, (FAMILIES, REPEAT), np.uint8)
    with path.open("wb") as file:
        for first in range(0, letters, CHROMOSOME):
            shape = (min(CHROMOSOME, letters - first) // REPEAT, REPEAT)
            blocks = rng.integers(0, 4, shape, np.uint8)
            repeats = np.flatnonzero(rng.random(len(blocks)) < REPEATS_SHARE)
            copies = families[rng.integers(0, FAMILIES, len(repeats))]
            blocks[repeats] = _mutated(rng, copies, DIVERGENCE)
            blocks[repeats[::2]] = 3 - blocks[repeats[::2], ::-1]
            _write_record(file, blocks.ravel())
    return [path]


def write_strains(folder: Path, letters: int) -> list[Path]:
    """Write a file for each strain. All but the first are mutated copies of an earlier one."""
    rng = np.random.default_rng(1)
    strains = [rng.integers(0, 4, letters // STRAINS, np.uint8)]
    while len(strains) < STRAINS:
        strains.append(_mutated(rng, strains[rng.integers(len(strains))], STRAIN_DISTANCE))
    paths = [folder / f"strain-{number:02d}.fa" for number in range(STRAINS)]
    for path, codes in zip(paths, strains, strict=True):
        with path.open("wb") as file:
            _write_record(file, codes)
    return paths


def write_reads(folder: Path, letters: int) -> list[Path]:
    """Write FASTQ reads with errors, from both strands of one random genome."""
    rng, path = np.random.default_rng(2), folder / "reads.fq"
    genome = rng.integers(0, 4, letters // DEPTH, np.uint8)
    windows = np.lib.stride_tricks.sliding_window_view(genome, READ)
    record = np.frombuffer(b"@read\n" + b"N" * READ + b"\n+\n" + b"I" * READ + b"\n", np.uint8)
    with path.open("wb") as file:
        for first in range(0, letters // READ, READS_AT_ONCE):
            count = min(READS_AT_ONCE, letters // READ - first)
            reads = _mutated(rng, windows[rng.integers(0, len(windows), count)], READ_ERRORS)
            reads[::2] = 3 - reads[::2, ::-1]
            text = np.tile(record, (count, 1))
            text[:, len("@read\n") :][:, :READ] = _LETTERS[reads]
            file.write(text.data)
    return [path]


def _mutated(rng: np.random.Generator, codes: np.ndarray, rate: float) -> np.ndarray:
    changed = codes.flatten()
    at = rng.integers(0, codes.size, rng.binomial(codes.size, rate))
    changed[at] = changed[at] + rng.integers(1, 4, len(at), np.uint8) & 3
    return changed.reshape(codes.shape)


def _write_record(file: BinaryIO, codes: np.ndarray) -> None:
    whole, rest = np.split(_LETTERS[codes], [len(codes) // 80 * 80])
    lines = np.pad(whole.reshape(-1, 80), [(0, 0), (0, 1)], constant_values=ord("\n"))
    file.writelines([b">sequence\n", lines.data, rest.data, b"\n" * bool(len(rest))])
