"""The flags of a subcommand, made from the definitions of its function's options."""

import argparse
import re
from collections.abc import Mapping, Sequence
from typing import Any, SupportsFloat, SupportsIndex

from eulerstr_spark.core.options.checks import flag
from eulerstr_spark.core.options.definitions import NEGATIVES, Option, options_of


def add_flags(command: argparse.ArgumentParser, *keywords: type) -> None:
    """Give a subcommand a flag for each option of these classes, under its group's title."""
    groups: dict[str, Any] = {}
    negative_of = {positive: negative for negative, positive in NEGATIVES.items()}
    for name, option in options_of(*keywords).items():
        if option.flag is None:
            continue
        title, meaning, metavar = option.flag
        group = groups.get(title) or groups.setdefault(title, command.add_argument_group(title))
        if name in negative_of:
            either = group.add_mutually_exclusive_group().add_argument
            either(flag(name), action="store_true", help=meaning)
            either(flag(negative_of[name]), action="store_false", dest=name, help="the opposite")
            continue
        if option.choices and metavar:  # They are too many for the line of usage.
            meaning += f": {', '.join(option.choices)}"
        group.add_argument(flag(name), help=meaning, **_parsing(option, metavar))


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
