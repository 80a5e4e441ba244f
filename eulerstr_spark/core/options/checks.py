"""What every kind of option is checked with."""

import math
import re
from dataclasses import fields
from typing import Any

from eulerstr_spark.core.errors import InputError


def split_options(given: dict[str, Any], *kinds: type) -> list[Any]:
    """Deal keyword arguments out to the option classes that declare them."""
    names = [{item.name for item in fields(kind)} for kind in kinds]
    if unknown := sorted(set(given).difference(*names)):
        raise InputError(f"unknown option {unknown[0]!r}")
    return [
        kind(**{name: given[name] for name in known if given.get(name) is not None})
        for kind, known in zip(kinds, names, strict=True)
    ]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def memory_bytes(text: str) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt]?)b?", text.lower())
    if found is None:
        raise InputError(f"--memory-limit: {text!r} is not a size such as 512m or 4g")
    return int(float(found[1]) * 1024 ** " kmgt".index(found[2] or " "))


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}")


def require_types(options: object, kind: type | tuple[type, ...], *names: str) -> None:
    for name in names:
        value = getattr(options, name)
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{flag(name)} cannot be {value!r}")


def require_positive(options: object, *names: str) -> None:
    for name in names:
        value = getattr(options, name)
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag(name)} must be finite and greater than 0, not {value}")
