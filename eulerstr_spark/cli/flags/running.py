"""Where and how the job runs."""

import argparse
from typing import Any

from eulerstr_spark.core.options import CIRCUIT_FINDS, ENGINES


def add_running(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("running")
    add = group.add_argument
    add(
        "--engine",
        choices=ENGINES,
        help="auto: in this process if the merge fits, and no Spark was given",
    )
    add(
        "--circuit-find",
        choices=CIRCUIT_FINDS,
        help="driver (default): one pass that holds the vertices; executors: no limit on the size",
    )
    add(
        "--buffer-edges", type=int, metavar="N", help="edges in a batch of the pass, or a partition"
    )
    add("--max-run", type=int, metavar="N", help="longest run; 1 is the paper to the letter")
    add("--time-limit", type=float, metavar="SECONDS", help="postman: for the exact solver")
    add_memory_limit(group)
    _add_storing(add)


def add_running_in_pieces(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("running").add_argument
    add("--engine", choices=ENGINES, help="auto: Spark, unless a local input is small")
    add("--buffer-edges", type=int, metavar="N", help="the k-mers that one task holds")
    _add_storing(add)


def _add_storing(add: Any) -> None:
    add("--work-dir", metavar="DIR", help="for work files; default: beside OUTPUT")
    add("--overwrite", action="store_true", help="replace a different result at OUTPUT")
    add("--config", metavar="FILE.toml", help="these options, from a file")


def add_spreading(command: argparse.ArgumentParser) -> None:
    """For the commands that store nothing."""
    add = command.add_argument_group("running").add_argument
    add("--engine", choices=ENGINES, help="spark: on the executors; otherwise in this process")
    add("--buffer-edges", type=int, metavar="N", help="on the executors: the edges of a partition")
    add("--work-dir", metavar="DIR", help="for work files, which all executors must reach")


def add_memory_limit(group: Any) -> None:
    meaning = "what the driver's Python may hold, such as 4g; default: what is free"
    group.add_argument("--memory-limit", metavar="SIZE", help=meaning)


def add_spark(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("Spark").add_argument
    add("--master", metavar="URL", help="default: local[*], on loopback")
    add("--conf", type=_setting, action="append", metavar="K=V", help="may be repeated")


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key, value
