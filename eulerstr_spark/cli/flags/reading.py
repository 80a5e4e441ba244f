"""How the input is read."""

import argparse

from eulerstr_spark.core.options.reading import DECIMALS, NETWORKS
from eulerstr_spark.io.formats.table import FORMATS


def add_reading(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading (detected unless given)")
    direction = group.add_mutually_exclusive_group().add_argument
    direction("--directed", action="store_true", help="edges lead from src to dst only")
    direction("--undirected", action="store_false", dest="directed", help="they lead both ways")
    add = group.add_argument
    add("--src", metavar="C", help="the column of one endpoint, by name or by position from 1")
    add("--dst", metavar="C", help="the column of the other")
    add("--weight", metavar="C", help="the column of lengths, for postman")
    add("--reverse-weight", metavar="C", help="postman: the cost against the listed direction")
    meaning = "postman: true, FT or X leads only as listed; -1, TF or Y only against"
    add("--oneway", metavar="C[=X/Y]", help=meaning)
    add("--decimal", choices=DECIMALS, help="the decimal sign, which settles 1,200 and 1.200")
    add("--format", choices=FORMATS, metavar="F", help=", ".join(FORMATS))
    add("--header", action=argparse.BooleanOptionalAction, help="the first row names the columns")
    add("--delimiter", metavar="D", help="one character, `tab` or `space`")
    add("--encoding", metavar="E", help="such as utf-8 or cp1252")
    add("--symmetric", action="store_true", help="each edge is listed both ways: keep one")
    add("--node-label", metavar="KEY", help="name the vertices by this attribute of the nodes")
    add("--sheet", metavar="NAME", help="which sheet of a workbook, by name or by position from 1")

    add = command.add_argument_group("reading maps").add_argument
    add("--network", choices=NETWORKS, help="which OpenStreetMap ways to take; default: walk")
    meaning = "line ends this close are one junction: metres, or a plane's own units"
    add("--snap", type=float, metavar="DISTANCE", help=meaning)
    add(
        "--crs", help="the coordinates, where the file does not say: EPSG:3067, or none for a plane"
    )
    add("--layer", metavar="NAME", help="a GeoPackage's layer, or a Pajek project's network")
