"""Edges as people type them: ``a -> b``, ``a -- b``, ``a -> b -> c`` and ``0 -> 1,2``."""

import re
from itertools import islice, pairwise

from eulerstr_spark.core.arrays import excerpt
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.loaded import Edge, LoadedFile
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.readers.text.text_file import TextFile

_ARROW = re.compile(
    r"(<-+>|<=+>|↔|-+>|=+>|→|<-+|←|(?<![^\s\w])---?(?![^\s\w])|(?<= )[-\u2013\u2014](?= ))"
)
_WEIGHT = re.compile(r"(.*?)\s*(?:[:=,(]|\s)\s*([-+]?\d+(?:\.\d+)?)\)?")
_DECORATED = re.compile(r".*[\[{:=]|.*\s[-+]?[\d.]+$")


class ArrowsFile(LoadedFile):
    title = "a list of arrows"

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        if options.says_table or options.dst:
            return False
        lines = [line for _, line in islice(_lines(text.start.decode(errors="replace")), 50)]
        return 2 * sum(_split(line) is not None for line in lines) > len(lines)

    def load(self) -> Rows:
        parsed = {}
        for number, line in _lines(self.read_whole()):
            if (tokens := _split(line)) is None:
                cause = f"expected an arrow between two names, found {excerpt(line)}"
                raise self.text.error(number, cause)
            parsed[number] = tokens
        sources = {tokens[0] for tokens in parsed.values()}
        is_weighted = all(_has_weight(tokens) for tokens in parsed.values()) and not any(
            map(_WEIGHT.fullmatch, sources)
        )
        edges: list[Edge] = []
        lines, kinds = [], set()
        for number, tokens in parsed.items():
            data = {}
            if is_weighted and (weighted := _WEIGHT.fullmatch(tokens[-1])):
                tokens[-1], data["weight"] = weighted.groups()
            self._require_plain(tokens[-1], sources, number)
            for arrow, (left, right) in zip(tokens[1::2], pairwise(tokens[::2]), strict=True):
                backward, forward = arrow[0] in "<←↔", arrow[-1] in ">→↔"
                kinds.add(backward != forward)
                for other in filter(None, map(_name, right.split(","))):
                    ends = (other, _name(left)) if backward > forward else (_name(left), other)
                    edges.append((*ends, data))
                    lines.append(number)
        self.declare_direction(kinds)
        return self.edge_rows(edges, lines)

    def _require_plain(self, target: str, sources: set[str], line: int) -> None:
        """Refuse a target such as ``b 5`` or ``b [red]``, which may be ``b`` and an attribute."""
        if target in sources or "," in target or not _DECORATED.match(target):
            return
        if (first := re.split(r"[\s\[{:=]", target)[0]) in sources or "[" in target:
            cause = f"cannot tell whether {excerpt(target)} is a name, or {first!r} and more"
            raise self.text.error(line, f"{cause}: write the edges as CSV or DOT")


def _lines(content: str) -> list[tuple[int, str]]:
    stripped = (line.strip().removesuffix(";") for line in content.split("\n"))
    return [
        (n, line) for n, line in enumerate(stripped, 1) if line and not re.match("#|%|//", line)
    ]


def _split(line: str) -> list[str] | None:
    """Split a line into names and arrows by turns. Return None for a row of a table."""
    tokens = _ARROW.split(line)
    names = [token.strip() for token in tokens[::2]]
    if len(tokens) < 3 or not all(names[:-1]) or re.search("[,;|\t]", "".join(names[:-1])):
        return None
    is_tight = any(token == token.rstrip() for token in tokens[:-1:2])
    if re.search("[;|]", names[-1]) or (is_tight and " " in "".join(names[:-1])):
        return None
    is_dash = tokens[1] in ("-", "--", "---")
    if is_dash and (
        not names[-1] or (is_tight and re.search(r"[,\s]", names[-1])) or "," in names[-1]
    ):
        return None
    if tokens[1] == "-" and re.fullmatch(r"\d+ \d+", names[0]):
        return None  # a dash for a missing value
    tokens[::2] = names
    return tokens


def _has_weight(tokens: list[str]) -> bool:
    """Test whether a line ends in a weight, rather than in one more numbered neighbour."""
    found = _WEIGHT.fullmatch(tokens[-1])
    is_neighbour = "," in tokens[-1] and tokens[0].isdigit()
    return bool(found and found[1]) and len(tokens) == 3 and not is_neighbour


def _name(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch('"[^"]+"', text) else text
