"""The command line and the config file, as keyword arguments for the public functions."""

import argparse
import tomllib
from collections.abc import Sequence
from typing import Any

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ENGINES, FORMATS, MODES
from eulerstr_spark.tools.generators import ID_STYLES, SHAPES

CONFIG_VERSION = 1
_EXIT_CODES = (
    "exit codes: 0 done, 1 the environment failed, 2 bad arguments or input, "
    "3 the graph has no such tour, 4 the result is wrong"
)
_INPUT = "a file, a folder or glob of parts, - for standard input, or a table (--format table)"


def parse(arguments: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """The subcommand, and those of its options that were given. Flags beat the config file."""
    given = vars(_parser().parse_args(arguments))
    name = given.pop("subcommand")
    if "conf" in given:
        given["conf"] = dict(given["conf"])
    stored = _read_config(given.pop("config")) if "config" in given else {}
    if "conf" in stored:
        given["conf"] = stored["conf"] | given.get("conf", {})
    return name, stored | given


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "eulerstr", description="Euler tours for graphs too large for memory.", epilog=_EXIT_CODES
    )
    parser.add_argument("--version", action=_Version, nargs=0, default=argparse.SUPPRESS)
    choices = parser.add_subparsers(dest="subcommand", required=True, metavar="COMMAND")

    def subcommand(name: str, summary: str) -> argparse.ArgumentParser:
        # No abbreviations: a new flag would break a script that relied on one.
        command = choices.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=_EXIT_CODES,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        command.add_argument("--quiet", action="store_true", help="log only warnings")
        return command

    tour = subcommand("tour", "Find the tour and write it in order.")
    tour.add_argument("input", metavar="INPUT", help=_INPUT)
    tour.add_argument("output", metavar="OUTPUT", help="a folder, a .csv file, or - for CSV")
    _add_walk(tour)
    _add_reading(tour)
    _add_running(tour)
    _add_spark(tour)

    check = subcommand("check", "Say what the graph is, and which modes it can have.")
    check.add_argument("input", metavar="INPUT", help=_INPUT)
    check.add_argument("--json", action="store_true", help="print one JSON object")
    _add_memory_limit(check)
    _add_reading(check)
    _add_spark(check)

    verify = subcommand("verify", "Check a result against its input.")
    verify.add_argument("input", metavar="INPUT", help=_INPUT)
    verify.add_argument("output", metavar="OUTPUT", help="its report supplies the options below")
    _add_walk(verify)
    _add_reading(verify)
    _add_spark(verify)

    generate = subcommand("generate", "Write a seeded graph of any size.")
    generate.add_argument("shape", choices=SHAPES, metavar="SHAPE", help=", ".join(SHAPES))
    generate.add_argument("output", metavar="OUTPUT", help="a folder, a .csv file, or - for CSV")
    generate.add_argument("--edges", type=int, metavar="M", help="default 1000000")
    generate.add_argument("--vertices", type=int, metavar="N", help="default M / 10")
    generate.add_argument("--seed", type=int, help="default 0")
    generate.add_argument("--ids", choices=ID_STYLES, help="default dense")
    _add_spark(generate)

    plot = subcommand("plot", "Draw a result, or export it as a track.")
    plot.add_argument("output", metavar="OUTPUT", help="a result of `eulerstr tour`")
    plot.add_argument("file", metavar="FILE", help="ends in .png, .svg, .gpx or .geojson")
    plot.add_argument("--nodes", metavar="FILE", help="a table of id, x and y")
    _add_spark(plot)
    return parser


def _add_walk(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the walk").add_argument
    add(
        "--mode",
        choices=MODES,
        help="circuit (default): one closed walk; path: one walk; trails: the fewest walks; "
        "postman: the shortest closed walk, with repeats",
    )
    add("--start", metavar="V", help="the first walk starts at this vertex")
    add("--largest-component", action="store_true", help="postman: leave the other components out")


def _add_reading(command: argparse.ArgumentParser) -> None:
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


def _add_running(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("running")
    add = group.add_argument
    add("--engine", choices=ENGINES, help="auto: Spark, unless a local input fits in one buffer")
    add("--buffer-edges", type=int, metavar="N", help="new edges read per batch of the pass")
    add("--max-run", type=int, metavar="N", help="longest run; 1 is the paper to the letter")
    add("--time-limit", type=float, metavar="SECONDS", help="postman: for the exact solver")
    _add_memory_limit(group)
    add("--work-dir", metavar="DIR", help="for work files; default: beside OUTPUT")
    add("--overwrite", action="store_true", help="replace a different result at OUTPUT")
    add("--config", metavar="FILE.toml", help="these options, from a file")


def _add_memory_limit(group: Any) -> None:
    meaning = "what the driver's Python may hold, such as 4g; default: what is free"
    group.add_argument("--memory-limit", metavar="SIZE", help=meaning)


def _add_spark(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("Spark").add_argument
    add("--master", metavar="URL", help="default: local[*], on loopback")
    add("--conf", type=_setting, action="append", metavar="K=V", help="may be repeated")


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key, value


def _read_config(name: str) -> dict[str, Any]:
    try:
        with open(name, encoding="utf-8-sig") as file:
            stored = tomllib.loads(file.read())
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: {getattr(error, 'strerror', None) or error}") from error
    options = {key.replace("-", "_"): value for key, value in stored.items()}
    if options.pop("format_version", CONFIG_VERSION) != CONFIG_VERSION:
        raise InputError(f"{name}: this release reads format_version {CONFIG_VERSION} only")
    for negative, positive in (("undirected", "directed"), ("no_header", "header")):
        if options.pop(negative, False):
            options[positive] = False
    if "conf" in options:
        options["conf"] = _flat_settings(name, options["conf"])
    return options


def _flat_settings(name: str, table: object, prefix: str = "") -> dict[str, str]:
    """TOML reads ``spark.a.b = 1`` as nested tables; Spark wants one dotted key and text."""
    if not isinstance(table, dict):
        raise InputError(f"{name}: conf must be a table")
    flat: dict[str, str] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= _flat_settings(name, value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = str(value).lower() if isinstance(value, bool) else str(value)
    return flat


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"eulerstr-spark {version('eulerstr-spark')}")
        parser.exit()
