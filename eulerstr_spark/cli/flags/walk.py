"""Which walk is wanted. `tour` and `verify` take the same."""

import argparse

from eulerstr_spark.core.options import MODES


def add_walk(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the walk").add_argument
    add(
        "--mode",
        choices=MODES,
        help="circuit (default): one closed walk; path: one walk; trails: the fewest walks; "
        "postman: the shortest closed walk, with repeats",
    )
    add("--start", metavar="V", help="the first walk starts at this vertex")
    add("--largest-component", action="store_true", help="postman: leave the other components out")
