"""Check the options of a public function, and spell their names in its messages."""

import inspect
import math
import os
import re
import textwrap
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import fields
from difflib import get_close_matches
from functools import wraps
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from eulerstr_spark.core.errors import EulerStrError, InputError
from eulerstr_spark.core.options import keywords
from eulerstr_spark.core.options.definitions import KINDS, NEGATIVES, Option, options_of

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
    """Check keyword arguments, and deal them out to the option classes that declare them."""
    names = [{item.name for item in fields(kind)} for kind in kinds]
    if unknown := sorted(set(given).difference(*names)):
        raise unknown_option(unknown[0], set().union(*names))
    values = {name: checked(name, value) for name, value in given.items() if value is not None}
    return [
        kind(**{name: values[name] for name in known & values.keys()})
        for kind, known in zip(kinds, names, strict=True)
    ]


def table_options(options: dict[str, Any]) -> tuple[str | None, str | None] | None:
    """Take out the options of a table as OUTPUT. For one, return its partition and provider."""
    given = {name: options.pop(name, None) for name in keywords.NewTable.__annotations__}
    if given["output_format"] is not None:
        return given["output_partition"], given["output_provider"]
    for name in (name for name, value in given.items() if value is not None):
        raise InputError(f"{flag(name)} needs --output-format table")
    return None


def checked(name: str, value: Any) -> Any:
    """Return an option's value in Python's own types, which JSON can store, or raise InputError."""
    option = keywords.OPTIONS[name]
    if value is None or (isinstance(value, str) and value in option.choices):
        return value
    is_truth = type(value).__name__ in ("bool", "bool_")  # NumPy's is no subclass of bool.
    for kind in option.kinds:
        if kind is Hashable and isinstance(value, Hashable):
            return value
        if kind is bool and is_truth:
            return bool(value)
        if kind in KINDS and isinstance(value, KINDS[kind][0]) and not is_truth:
            return _plain(value)
    raise InputError(f"{name} must be {option.takes}, not {value!r}")


def _plain(value: Any) -> Any:
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Mapping):
        return dict(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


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


def require_positive(options: object, *names: str) -> None:
    for name in names:
        value = getattr(options, name)
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag(name)} must be finite and greater than 0, not {value}")


_QUOTED = r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|`[^`\n]*`)(?!\w)"""
_FLAG = r"(?<![^\s(])(?:--(?=[a-z]{2})|-(?=k\b))(?P<name>[a-z][a-z-]*)(?![\w/]|\.\w)"
_VALUE = rf"{_QUOTED}|(?!-[-k])[^\s()]*[^\s().,;:]"
_TOKEN = re.compile(rf"{_QUOTED}|{_FLAG}(?: (?P<value>{_VALUE}))?")
_PYTHON_LITERAL = re.compile(rf"{_QUOTED}|-?[\d.]+(e[-+]?\d+)?|\d+_\d+")


def in_python(message: str) -> str:
    """Spell a message's options as keyword arguments: ``mode='trails'``.

    A message is written once, with flags such as ``--mode trails``, as the command prints it.
    What stands in quotes is the user's text, and is left alone, as are other programs' flags.
    """
    return _TOKEN.sub(_as_keyword, message)


def _as_keyword(found: re.Match[str]) -> str:
    name, value = (found["name"] or "").replace("-", "_"), found["value"]
    option, rest = keywords.OPTIONS.get(NEGATIVES.get(name, name)), f" {value}" if value else ""
    if option is None:
        return found[0]
    if option.kinds == (bool,):
        return f"{option.name}={name not in NEGATIVES}{rest}"
    if value is None:
        return name if found.string.startswith(":", found.end()) else f"{name}="
    if _PYTHON_LITERAL.fullmatch(value):
        return f"{name}={value}"
    if value in option.choices or re.search(r"[=\d]", value):
        return f"{name}={value!r}"
    return f"{name}={rest}"  # The next word belongs to the sentence.


Function = TypeVar("Function", bound=Callable[..., Any])


def public(*keywords: type) -> Callable[[Function], Function]:
    """Make a function public, given the classes in ``keywords`` that define its options.

    Each value is checked before the function sees it, the docstring gets the list of options,
    and an error names them as keyword arguments.
    """
    options = options_of(*keywords)

    def decorate(function: Function) -> Function:
        named = [name for name in inspect.signature(function).parameters if name != "options"]

        def known(name: str, value: Any) -> Any:
            if name not in options and name not in named:
                raise unknown_option(name, {*options, *named}, function.__name__)
            return checked(name, value) if name in options else value

        @wraps(function)
        def call(*positional: Any, **given: Any) -> Any:
            try:
                leading = [*map(known, named, positional), *positional[len(named) :]]
                kept = (name for name in given if given[name] is not None or name in named)
                return function(*leading, **{name: known(name, given[name]) for name in kept})
            except EulerStrError as error:
                error.is_for_python = True
                raise

        others = [item for item in options.values() if item.flag and item.name not in named]
        call.__doc__ = _with_options(function.__doc__, others)
        return cast(Function, call)

    return decorate


def file_name(value: object, role: str) -> str:
    """Return a file's name as text, or refuse a value that is none."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    raise InputError(f"{role} must be the name of a file or folder, not {type(value).__name__}")


def _with_options(docstring: str | None, options: list[Option]) -> str | None:
    if docstring is None:  # ``python -OO`` drops them.
        return None
    lines = ["Other Parameters", "----------------"]
    for option in options:
        assert option.flag is not None
        lines += textwrap.wrap(f"{option.name} : {option.takes}", 96, subsequent_indent=" " * 8)
        lines += [f"    {line}" for line in textwrap.wrap(option.flag.help, 92)]
    before, heading, after = inspect.cleandoc(docstring).partition("Raises\n------\n")
    return before + "\n".join(lines) + f"\n\n{heading}{after}"
