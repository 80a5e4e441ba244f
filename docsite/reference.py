"""Generate the reference from the command's parsers, the options and the public docstrings."""

import argparse
import html
import inspect
import re
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from itertools import groupby

import eulerstr_spark
from eulerstr_spark.cli.arguments import build_parsers
from eulerstr_spark.core.options.keywords import OPTIONS

_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*(?:\n {8}.*)*)((?:\n {4}.*)*)", re.MULTILINE)
_LISTS = ("Parameters", "Other Parameters", "Returns", "Raises", "Attributes")


def reference_pages() -> dict[str, str]:
    """Return the Markdown of each page, by its place in the site."""
    pages = {"commands": _commands(), "options": _options(), "functions": _functions()}
    return {f"reference/{name}.md": "\n\n".join(parts) + "\n" for name, parts in pages.items()}


def _commands() -> Iterator[str]:
    parser, commands = build_parsers()
    yield "# Commands"
    yield "`spark-submit jobs/euler_tour.py ARGS` is `eulerstr tour ARGS`."
    yield _block("text", parser.format_help())
    for name, command in commands.items():
        operands = [_spelling(action) for action in command._actions if not action.option_strings]
        yield f"## {name}"
        yield _block("text", f"eulerstr {name} {' '.join(operands)} [OPTION ...]")
        yield _prose(command.description)
        for group in command._action_groups:
            if group._group_actions:
                yield f"### {group.title[0].upper()}{group.title[1:]}"
                yield from (_term(_spelling(one), one.help or "") for one in group._group_actions)


def _spelling(action: argparse.Action) -> str:
    """Return an argument as one types it, such as ``--start V``."""
    if not action.option_strings:
        return action.metavar + ("..." if action.nargs in ("*", "+") else "")
    value = action.metavar or "|".join(action.choices or [action.dest.upper()])
    return ", ".join(action.option_strings) + ("" if action.nargs == 0 else f" {value}")


def _options() -> Iterator[str]:
    yield "# Options"
    yield "These are the keywords of the functions, and the keys of a `--config` file."
    _, commands = build_parsers()
    # Two commands may give one name different meanings, so the help is that of each flag.
    uses: dict[str, dict[str, list[str]]] = {}
    for name, command in commands.items():
        helps = {action.dest: action.help for action in reversed(command._actions)}
        for option in helps.keys() & OPTIONS.keys():
            uses.setdefault(option, {}).setdefault(helps[option], []).append(name)
    for letter, options in groupby(sorted(uses), lambda option: option[0]):
        yield f"## {letter.upper()}"
        for option in options:
            meanings = [f"{text} ({_links(names)})" for text, names in uses[option].items()]
            yield _term(option, *meanings, kind=OPTIONS[option].takes)


def _links(commands: Iterable[str]) -> str:
    return ", ".join(f"[{name}](commands.md#{name})" for name in commands)


def _functions() -> Iterator[str]:
    yield "# Functions"
    yield _prose(inspect.getdoc(eulerstr_spark))
    for name in sorted(eulerstr_spark.__all__, key=lambda name: (name[0].isupper(), name)):
        item = getattr(eulerstr_spark, name)
        yield f"## {name}"
        yield _block("python", _declaration(name, item))
        summary, *sections = _SECTION.split(inspect.getdoc(item))
        yield _prose(summary)
        for title, text in zip(sections[::2], sections[1::2], strict=True):
            yield f"### {title}"
            yield from _section(title, text)


def _declaration(name: str, item: object) -> str:
    """Return a function's signature without its types, or a class with its public attributes."""
    if not isinstance(item, type):
        parameters = inspect.signature(item).parameters.values()
        bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
        return f"{name}{inspect.Signature(bare)}"
    names = [field.name for field in fields(item)] if is_dataclass(item) else []
    names += [key for key, value in vars(item).items() if isinstance(value, property)]
    bases = "" if item.__base__ is object else f"({item.__base__.__name__})"
    return "\n    ".join([f"class {name}{bases}", *(key for key in names if key[0] != "_")])


def _section(title: str, text: str) -> Iterator[str]:
    """Turn a section of a docstring in NumPy's style into Markdown."""
    if title in _LISTS:
        for head, meaning in _ENTRY.findall(text):
            name, _, kind = " ".join(head.split()).partition(" : ")
            yield _term(name, meaning, kind=kind)
    else:
        yield _block("pycon", text) if title == "Examples" else _prose(text)


def _term(name: str, *meanings: str, kind: str = "") -> str:
    lines = [f":   {_prose(' '.join(meaning.split()))}" for meaning in meanings]
    return "\n".join([f"`{name}` {_prose(kind)}".strip(), *lines])


def _prose(text: str) -> str:
    """Escape what would be taken for HTML, outside the spans of code."""
    spans = re.split(r"(`+[^`]+`+)", text.strip())
    return "".join(span if span.startswith("`") else html.escape(span, False) for span in spans)


def _block(language: str, text: str) -> str:
    return f"```{language}\n{text.strip()}\n```"
