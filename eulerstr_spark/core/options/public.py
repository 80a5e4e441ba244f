"""What every public function has in common: checked options, and errors in Python's terms."""

import inspect
import os
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from eulerstr_spark.core.errors import EulerStrError, InputError
from eulerstr_spark.core.options.checks import checked, unknown_option
from eulerstr_spark.core.options.definitions import Option, options_of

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
