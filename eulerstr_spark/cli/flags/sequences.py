"""Which k-mers are wanted. `tigs` and `verify` take the same."""

import argparse

from eulerstr_spark.core.options.sequences import LEAST_K, MOST_K


def add_kmers(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the k-mers of sequences").add_argument
    add("-k", type=int, metavar="K", help=f"their length, from {LEAST_K} to {MOST_K}")
    add("--forward-only", action="store_true", help="a reverse complement is another k-mer")
    add("--min-count", type=int, metavar="N", help="drop those that occur fewer times; default 1")
