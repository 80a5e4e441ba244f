"""The command line and the config file, as keyword arguments for the public functions."""

import argparse
import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NoReturn, SupportsFloat, SupportsIndex, get_args

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import keywords
from eulerstr_spark.core.options.checks import flag, nearest_name
from eulerstr_spark.core.options.definitions import NEGATIVES, Option, options_of
from eulerstr_spark.core.version import VERSION

CONFIG_VERSION = 1
_EXIT_CODES = (
    "exit codes: 0 done, 1 the environment failed, 2 bad arguments or input, "
    "3 the graph has no such tour, 4 the result is wrong"
)
_FILE = "a track (.gpx, .fit, .geojson), page (.html), cue sheet (.csv) or picture (.png, .svg)"
_INPUT = "a file, a folder or glob of parts, - for standard input, or a table (--format table)"


def parse(arguments: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """Return the subcommand and the options that were given. Flags win over the config file."""
    parser, commands = build_parsers()
    known, unknown = parser.parse_known_args(with_negative_values_joined(arguments))
    given = vars(known)
    name = given.pop("subcommand")
    takes_files = name in ("tigs", "verify")
    if unknown and (not takes_files or any(re.match("--?[A-Za-z]", word) for word in unknown)):
        commands[name].error(_about_unknown(unknown, name, commands))
    if "conf" in given:
        given["conf"] = dict(given["conf"])
    stored = _read_config(given.pop("config")) if "config" in given else {}
    if "conf" in stored:
        given["conf"] = stored["conf"] | given.get("conf", {})
    if takes_files:  # argparse leaves over the files that follow a flag.
        files = given.pop("files", []) + [word for word in unknown if word != "--"]
        if "output" not in given:
            count = len(files) + ("input_list" in stored | given)
            # The last of a shell's glob is an input, which must not be written to.
            if count < 2 or (count > 2 and name == "tigs"):
                commands[name].error("give INPUT OUTPUT, or several inputs and --output OUTPUT")
            given["output"] = files.pop()
        given["input"] = files[0] if len(files) == 1 else files
    return name, stored | given


def parse_status_options(arguments: Sequence[str]) -> dict[str, Any]:
    """Find the options that lead to the status file, among arguments that may have been refused."""
    parser = argparse.ArgumentParser(
        add_help=False, allow_abbrev=False, exit_on_error=False, argument_default=argparse.SUPPRESS
    )
    parser.add_argument("--config")
    given: dict[str, Any] = {}
    with suppress(argparse.ArgumentError):  # A bad --conf must not hide the status file's name.
        for group in (keywords.Scheduling, keywords.Spark):
            add_flags(parser, group)
            given = vars(parser.parse_known_args(arguments)[0])
    stored = {}
    with suppress(InputError):
        stored = _read_config(given.pop("config")) if "config" in given else {}
    given["conf"] = stored.get("conf", {}) | dict(given.get("conf", ()))
    return {name: stored[name] for name in ("status", "run_id", "master") if name in stored} | given


def _about_unknown(
    words: list[str], name: str, commands: dict[str, argparse.ArgumentParser]
) -> str:
    """Say what to write in place of the first unknown flag, or of surplus files."""
    flags = [word.partition("=")[0] for word in words if re.match("--?[A-Za-z]", word)]
    if not flags:
        advice = "to read several files, give their folder or a glob in quotes as INPUT"
        if name == "route":
            advice = "give every FILE directly after MAP, and put a glob in quotes"
        takes_input = name not in ("generate", "plot", "compile")
        return f"unrecognized arguments: {' '.join(words)}" + f"; {advice}" * takes_input
    offered = {
        other: re.findall(r"(?<![\w-])--?[a-z][\w-]*", command.format_usage())
        for other, command in commands.items()
    }
    if owners := [other for other in offered if flags[0] in offered[other]]:
        return f"{flags[0]} is not an option of {name}, but of {', '.join(owners)}"
    nearest = nearest_name(flags[0], offered[name])
    return f"unrecognized argument {flags[0]}" + (f"; did you mean {nearest}?" if nearest else "")


def build_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """Return the command's parser, and that of each subcommand."""
    parser: argparse.ArgumentParser = _Parser(
        "eulerstr", description="Euler tours for graphs too large for memory.", epilog=_EXIT_CODES
    )
    parser.add_argument("--version", action="version", version=f"eulerstr-spark {VERSION}")
    choices = parser.add_subparsers(dest="subcommand", required=True, metavar="COMMAND")

    def subcommand(name: str, summary: str, *options: type) -> argparse.ArgumentParser:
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
        add_flags(command, *options)
        return command

    tour = subcommand("tour", "Find the tour and write it in order.", keywords.TourKeywords)
    tour.add_argument("input", metavar="INPUT", help=_INPUT)
    tour.add_argument("output", metavar="OUTPUT", help="a folder, a .csv file, or - for CSV")

    summary = "Write the fewest strings that hold each k-mer once (Eulertigs)."
    tigs = subcommand("tigs", summary, keywords.KmerLength, keywords.EulertigsKeywords)
    _add_files(tigs, "FASTA, FASTQ or GFA: files, folders, globs or -", "a .fa or .fa.gz, or -")

    summary = "Plan the shortest route over a map's streets, and write files to take along."
    route = subcommand("route", summary, keywords.RouteKeywords)
    route.description = (
        f"{summary} This is `tour --mode postman --largest-component --cover streets`, and then "
        "`plot` to each FILE."
    )
    route.add_argument("map", metavar="MAP", help="an OpenStreetMap extract, a GIS file or a table")
    route.add_argument("files", metavar="FILE", nargs="+", help=_FILE)

    for job in (tour, tigs, route):
        job.add_argument("--config", metavar="FILE.toml", help="the other options, from a file")

    summary = "Say what the graph is, and which modes it can have."
    check = subcommand("check", summary, keywords.CheckKeywords)
    check.add_argument("input", metavar="INPUT", help=_INPUT)
    check.add_argument("--json", action="store_true", help="print one JSON object")

    summary = "Print the exact number of Euler tours."
    count = subcommand("count", summary, keywords.CountedMode, keywords.CountKeywords)
    count.add_argument("input", metavar="INPUT", help=_INPUT)

    verify = subcommand("verify", "Check a result against its input.", keywords.VerifyKeywords)
    _add_files(verify, _INPUT, "the result, whose report supplies the other options")

    summary = "Write a seeded graph of any size."
    generate = subcommand("generate", summary, keywords.Generating, keywords.Spark)
    shapes = get_args(keywords.Shape)
    generate.add_argument("shape", choices=shapes, metavar="SHAPE", help=", ".join(shapes))
    generate.add_argument("output", metavar="OUTPUT", help="a folder, a .csv file, or - for CSV")

    summary = "Make a picture, a track, a cue sheet or a page of a result."
    plot = subcommand("plot", summary, keywords.Nodes, keywords.PlotKeywords)
    plot.add_argument("output", metavar="OUTPUT", help="a result of `eulerstr tour`")
    plot.add_argument("file", metavar="FILE", help=_FILE)

    subcommand("compile", "Compile the kernels now, so that no later tour or tigs has to.")
    return parser, choices.choices


def _add_files(command: argparse.ArgumentParser, input: str, output: str) -> None:
    """Take ``INPUT OUTPUT``, or any number of inputs and ``--output``."""
    meaning = f"{input}; and then OUTPUT, unless --output gives it"
    command.add_argument("files", nargs="*", metavar="INPUT", help=meaning)
    command.add_argument("-o", "--output", metavar="OUTPUT", help=output)


def _read_config(name: str) -> dict[str, Any]:
    try:
        with open(name, encoding="utf-8-sig") as file:
            stored = tomllib.loads(file.read())
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: {getattr(error, 'strerror', None) or error}") from error
    options = {key.replace("-", "_"): value for key, value in stored.items()}
    if options.pop("format_version", CONFIG_VERSION) != CONFIG_VERSION:
        raise InputError(f"{name}: this release reads format_version {CONFIG_VERSION} only")
    for negative, positive in NEGATIVES.items():
        if options.pop(negative, False):
            options[positive] = False
    if "conf" in options:
        options["conf"] = _flat_settings(name, options["conf"])
    return options


def _flat_settings(name: str, table: object, prefix: str = "") -> dict[str, str]:
    """Turn TOML's nested tables for ``spark.a.b = 1`` into Spark's dotted keys and text."""
    if not isinstance(table, dict):
        raise InputError(f"{name}: conf must be a table")
    flat: dict[str, str] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= _flat_settings(name, value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = str(value).lower() if isinstance(value, bool) else str(value)
    return flat


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Exit as argparse does, with the message as the cause, for the status file."""
        try:
            super().error(message)
        except SystemExit as exit:
            raise exit from InputError(message)


def add_flags(command: argparse.ArgumentParser, *keywords: type) -> None:
    """Give a subcommand a flag for each option of these classes, under its group's title."""
    groups: dict[str, Any] = {}
    negative_of = {positive: negative for negative, positive in NEGATIVES.items()}
    for name, option in options_of(*keywords).items():
        if option.flag is None:
            continue
        title, meaning, metavar, is_repeatable = option.flag
        group = groups.get(title) or groups.setdefault(title, command.add_argument_group(title))
        if name in negative_of:
            either = group.add_mutually_exclusive_group().add_argument
            either(flag(name), action="store_true", help=meaning)
            either(flag(negative_of[name]), action="store_false", dest=name, help="the opposite")
            continue
        if option.choices and metavar:  # They are too many for the line of usage.
            meaning += f": {', '.join(option.choices)}"
        parsing = _parsing(option, metavar) | ({"action": "append"} if is_repeatable else {})
        group.add_argument(flag(name), help=meaning, **parsing)


def with_negative_values_joined(arguments: Sequence[str]) -> list[str]:
    """Join ``--start-near -122.3,37.8`` with ``=``: argparse would take the value for a flag."""
    joined: list[str] = []
    for word in arguments:
        follows_flag = bool(joined) and re.fullmatch(r"--[a-z-]+", joined[-1])
        if follows_flag and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parsing(option: Option, metavar: str | None) -> dict[str, Any]:
    ways: dict[object, dict[str, Any]] = {
        SupportsIndex: {"type": int},
        SupportsFloat: {"type": float},
        Mapping: {"type": _setting, "action": "append"},
    }
    if option.kinds[0] is bool:
        return {"action": "store_true"}
    return {"metavar": metavar, "choices": option.choices or None, **ways.get(option.kinds[0], {})}


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key, value
