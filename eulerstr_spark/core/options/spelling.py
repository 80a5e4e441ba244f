"""Options in messages.

A message is written once, with each option as its flag and perhaps a value: ``--mode trails``.
The command prints it so, and a Python caller reads it through ``in_python``.
"""

import re

from eulerstr_spark.core.options import keywords
from eulerstr_spark.core.options.definitions import NEGATIVES

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|`[^`\n]*`)(?!\w)"""
_FLAG = r"(?<![^\s(])(?:--(?=[a-z]{2})|-(?=k\b))(?P<name>[a-z][a-z-]*)(?![\w/]|\.\w)"
_VALUE = rf"{_QUOTED}|(?!-[-k])[^\s()]*[^\s().,;:]"
_TOKEN = re.compile(rf"{_QUOTED}|{_FLAG}(?: (?P<value>{_VALUE}))?")
_PYTHON_LITERAL = re.compile(rf"{_QUOTED}|-?[\d.]+(e[-+]?\d+)?|\d+_\d+")


def in_python(message: str) -> str:
    """Spell a message's options as keyword arguments: ``mode='trails'``.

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
