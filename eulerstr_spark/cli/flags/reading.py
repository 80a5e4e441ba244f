"""How the input is read."""

import argparse

from eulerstr_spark.core.options import FORMATS


def add_reading(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading (detected unless given)")
    direction = group.add_mutually_exclusive_group().add_argument
    direction("--directed", action="store_true", help="edges lead from src to dst only")
    direction("--undirected", action="store_false", dest="directed", help="they lead both ways")
    add = group.add_argument
    add("--src", metavar="C", help="the column of one endpoint, by name or by position from 1")
    add("--dst", metavar="C", help="the column of the other")
    add("--weight", metavar="C", help="the column of lengths, for postman")
    add("--format", choices=FORMATS, metavar="F", help=", ".join(FORMATS))
    add("--header", action=argparse.BooleanOptionalAction, help="the first row names the columns")
    add("--delimiter", metavar="D", help="one character, `tab` or `space`")
    add("--encoding", metavar="E", help="such as utf-8 or cp1252")
    add("--symmetric", action="store_true", help="each edge is listed both ways: keep one")
