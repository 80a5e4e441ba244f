"""Read the definitions of options from the classes in ``keywords``."""

import os
from collections.abc import Hashable, Iterable, Mapping
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    NamedTuple,
    SupportsFloat,
    SupportsIndex,
    Union,
    get_args,
    get_origin,
)

NEGATIVES = {"undirected": "directed", "no_header": "header"}
"""The flags that set another option to False."""
# Each type in an annotation: the class of its values, and what a message calls them.
KINDS: dict[object, tuple[type, str]] = {
    bool: (bool, "True or False"),
    str: (str, "text"),
    SupportsIndex: (Integral, "a whole number"),
    SupportsFloat: (Real, "a number"),
    os.PathLike: (os.PathLike, "a path"),
    Mapping: (Mapping, "a dict"),
    Iterable: (Iterable, "a list"),
    Hashable: (Hashable, "a vertex"),
}


class Flag(NamedTuple):
    """How an option appears on the command line."""

    group: str
    help: str
    metavar: str | None = None
    is_repeatable: bool = False


class Option(NamedTuple):
    name: str
    kinds: tuple[object, ...]
    """The types that it takes, but for None. The first is that of the flag."""
    choices: tuple[str, ...]
    flag: Flag | None

    @property
    def takes(self) -> str:
        """Its values in words, such as ``text or a path``."""
        if self.choices:
            return f"one of {', '.join(map(repr, self.choices))}"
        return " or ".join(KINDS[kind][1] for kind in self.kinds)


@cache
def options_of(*groups: type) -> dict[str, Option]:
    """Return the options that these classes define, by name."""
    hints = {name: hint for group in groups for name, hint in group.__annotations__.items()}
    return {name: _option(name, hint) for name, hint in hints.items()}


def _option(name: str, hint: Any) -> Option:
    hint, flag = get_args(hint) if get_origin(hint) is Annotated else (hint, None)
    members = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    kinds = tuple(get_origin(member) or member for member in members if member is not NoneType)
    return Option(name, kinds, get_args(members[0]) if kinds[0] is Literal else (), flag)
