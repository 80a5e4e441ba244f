"""Which walk is wanted. `tour` and `verify` take the same."""

import argparse
import re

from eulerstr_spark.core.options import MODES


def add_walk(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the walk").add_argument
    add(
        "--mode",
        choices=MODES,
        help="circuit (default): one closed walk; path: one walk; trails: the fewest walks; "
        "postman: the shortest route, with repeats",
    )
    add("--start", metavar="V", help="the first walk starts at this vertex")

    add = command.add_argument_group("the route (--mode postman)").add_argument
    add("--start-near", metavar="X,Y", help="start at the nearest vertex; longitude first")
    add("--end", metavar="V", help="end at this vertex")
    add("--open", action="store_true", help="end wherever is shortest")
    add("--required", metavar="C[=A,B]", help="cover only edges where C is true, or is A or B")
    add("--largest-component", action="store_true", help="leave the other components out")
    # Before Python 3.13, argparse takes a western longitude such as -122.3,37.8 for a flag.
    command._negative_number_matcher = re.compile(r"-\.?\d")
