"""Find the examples in the written pages and in the docstrings.

- Each command of an ``sh`` block must exit 0.
- In a ``console`` block, the lines below a command must be among those that it prints, in that
  order. ``...`` stands for any text, and times are ignored. The command must fail if one of those
  lines begins with ``eulerstr: ``.
- A ``python`` block is run, by doctest if it has ``>>>``. A page's blocks share their names.
- Blocks that use Spark run last, in ``make test-processes``, where ``spark`` is a session.

These are not run: ``pip``, a command with a URL, a block that calls a program outside
``_PROGRAMS``, and a block after the line ``<!-- not run: REASON -->``.
"""

import ast
import re
import textwrap
from typing import NamedTuple

from tests.support import ROOT

WRITTEN = [
    *(ROOT / name for name in ("README.md", "CONTRIBUTING.md", "CHANGELOG.md")),
    *sorted(ROOT.glob("docs/**/*.md")),
]
_FENCE = re.compile(
    r"^(?P<excuse> *<!-- not run: [^\n]+ -->\s*)?^ *```(?P<language>\w*)\n(?P<text>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)
# A command goes on after a backslash, and to the end of a here-document.
_COMMAND = r"(?P<command>[^\n]*<<'?(?P<end>\w+)'?[^\n]*\n.*?\n(?P=end)|(?:\\\n|[^\n])+)\n"
_COMMANDS = {
    "sh": re.compile(rf"^(?!#){_COMMAND}(?P<shown>)", re.MULTILINE | re.DOTALL),
    "console": re.compile(rf"^\$ {_COMMAND}(?P<shown>.*?)(?=^\$ |\Z)", re.MULTILINE | re.DOTALL),
}
_PROGRAMS = re.compile(
    r"(eulerstr|spark-submit|python examples/\S+|cat|cmp|cp|cut|echo|grep|gzip|head|ls|mkdir"
    r"|printf|tail|wc)\s"
)
_INSTALLS_OR_NEEDS_A_CLUSTER = re.compile(r"pip |\. |(eulerstr|spark-submit) .*(://|--master yarn)")
_NEEDS_JAVA = re.compile(r"\bspark\.[a-z]\w+[(.]|SparkSession|spark-submit|engine\W+spark|--master")


class Example(NamedTuple):
    language: str
    source: str
    shown: str = ""
    """What the page says that a command prints."""


class Page(NamedTuple):
    name: str
    examples: list[Example]
    on_spark: list[Example]
    """The examples of the blocks that need a JVM."""
    module: str | None = None


def pages() -> list[Page]:
    """Return every page and every docstring that has an example."""
    found = [page_of(path.name, path.read_text()) for path in WRITTEN]
    for path in sorted(ROOT.glob("eulerstr_spark/**/*.py")):
        if ">>>" in (source := path.read_text()):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            found += _docstrings(module.removesuffix(".__init__"), source)
    return [page for page in found if page.examples or page.on_spark]


def page_of(name: str, text: str, module: str | None = None) -> Page:
    page = Page(name, [], [], module)
    for block in _FENCE.finditer(text):
        if not block["excuse"]:
            examples = _examples(block["language"], textwrap.dedent(block["text"]))
            needs_java = any(_NEEDS_JAVA.search(example.source) for example in examples)
            (page.on_spark if needs_java else page.examples).extend(examples)
    return page


def _examples(language: str, text: str) -> list[Example]:
    if language in ("python", "pycon"):
        return [Example("python", text)]
    if language not in _COMMANDS:
        return []
    commands = [
        Example("sh", command, found["shown"])
        for found in _COMMANDS[language].finditer(text)
        if not _INSTALLS_OR_NEEDS_A_CLUSTER.match(command := found["command"].replace("\\\n", ""))
    ]
    return commands if all(_PROGRAMS.match(command.source) for command in commands) else []


def _docstrings(module: str, source: str) -> list[Page]:
    return [
        page_of(f"{module}.{getattr(node, 'name', '__doc__')}", f"```python\n{text}\n```", module)
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        and ">>>" in (text := ast.get_docstring(node) or "")
    ]
