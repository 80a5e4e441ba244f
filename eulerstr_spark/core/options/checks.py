"""What every kind of option is checked with."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import keywords

NEGATIVES = {"undirected": "directed", "no_header": "header"}
"""The flags that set another option to False."""
_SYNONYMS = {
    "source": "src",
    "from": "src",
    "target": "dst",
    "to": "dst",
    "sep": "delimiter",
    "separator": "delimiter",
    "force": "overwrite",
    "nodirected": "undirected",
}


_COMMON_GROUPS = (keywords.Files, keywords.Storing, keywords.Spark, keywords.Memory)


def split_options(given: Mapping[str, Any], *kinds: type) -> list[Any]:
    """Deal keyword arguments out to the option classes that declare them."""
    names = [{item.name for item in fields(kind)} for kind in kinds]
    if unknown := sorted(set(given).difference(*names)):
        raise unknown_option(unknown[0], set().union(*names))
    return [
        kind(**{name: given[name] for name in known if given.get(name) is not None})
        for kind, known in zip(kinds, names, strict=True)
    ]


def unknown_option(name: str, known: set[str], function: str | None = None) -> InputError:
    """Refuse an option, and name the one that may have been meant."""
    if function and any(name in group.__annotations__ for group in _COMMON_GROUPS):
        return InputError(f"{name} does not apply to {function}")
    negatives = {negative for negative, positive in NEGATIVES.items() if positive in known}
    nearest = nearest_name(name, known | negatives)
    if nearest is None:
        return InputError(f"unknown option {name!r}")
    # To answer `undirected=True` with 'directed' alone would turn its meaning round.
    meant = f"{NEGATIVES[nearest]}=False" if nearest in negatives else repr(nearest)
    return InputError(f"unknown option {name!r}; did you mean {meant}?")


def nearest_name(given: str, known: Iterable[str]) -> str | None:
    """Return the option that a misspelt, shortened or synonymous name most likely means."""
    spelled = {re.sub("[-_]", "", name): name for name in sorted(known)}
    word = re.sub("[-_]", "", given.lower())
    word = _SYNONYMS.get(word, word)
    if word not in spelled and word.removeprefix("no") in spelled:
        return None  # The nearest name to --no-overwrite means the opposite.
    longer = sorted((name for name in spelled if len(word) > 2 and name.startswith(word)), key=len)
    close = longer or get_close_matches(word, spelled, 1, 0.65)
    return spelled[close[0]] if close else None


def flag(name: str) -> str:
    return ("-" if len(name) == 1 else "--") + name.replace("_", "-")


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
