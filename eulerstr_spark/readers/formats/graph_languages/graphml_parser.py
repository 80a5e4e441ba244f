"""GraphML's nodes and edges as a stream. It expands no entities and fetches nothing."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from eulerstr_spark.core.strings import excerpt
from eulerstr_spark.readers.text.text_file import MAX_LINE_BYTES, TextFile

MAX_DEPTH = 256
CHUNK_BYTES = 1 << 20

_OWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]*;")
_DRAWN_LABEL = "yfiles label"  # the key that we give to the text that yEd draws on a node
_UNSUPPORTED = {
    "hyperedge": "a hyperedge has no place in an Euler tour",
    "locator": "a locator points to another document, and none is ever fetched",
}


@dataclass
class Key:
    name: str
    domain: str
    type: str
    default: str | None = None


class Element(NamedTuple):
    line: int
    attributes: dict[str, str]
    data: dict[str, str]
    """Values by the id of their key."""
    edge_default: str


@dataclass
class _Open:
    tag: str
    element: Element
    text: list[str] = field(default_factory=list)
    is_plain: bool = True
    """It holds only text, unlike yEd's drawing instructions."""


class GraphmlParser:
    """Streams the elements with one tag, ``node`` or ``edge``, from graphs nested or not."""

    def __init__(self, text: TextFile, tag: str) -> None:
        self.text, self.tag = text, tag
        self.keys: dict[str, Key] = {}
        self.graph: Element | None = None
        self.nodes_by_depth: Counter[int] = Counter()
        self._open: list[_Open] = []
        self._found: list[Element] = []
        self._depth_in_data = 0
        self._in_label = self._has_doctype = False
        self._lines_before = 0
        self._last_event_at = 0
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._doctype

    def batches(self) -> Iterator[list[Element]]:
        """Stream the elements in at least one batch, of which the last may be empty."""
        fed, tail = 0, b""
        try:
            for data, _, line_feeds in self.text.chunks(CHUNK_BYTES):
                if not fed:  # XML allows nothing before its declaration, but editors add blanks
                    data = data.lstrip()
                    self._lines_before += line_feeds - data.count(b"\n")
                self._parser.Parse(data, False)
                fed += len(data)
                # Behind a DOCTYPE, expat drops an unknown entity without a word.
                if self._has_doctype and (entity := _OWN_ENTITY.search(tail + data)):
                    self._refuse(f"the entity {entity[0].decode()} is not expanded")
                if fed - self._last_event_at > MAX_LINE_BYTES:
                    self._refuse(f"a tag or text beyond the limit of {MAX_LINE_BYTES >> 20} MiB")
                tail = data[-256:]
                if self._found:
                    found, self._found = self._found, []
                    yield found
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = f"damaged or truncated XML: {expat.ErrorString(error.code)}"
            raise self.text.error(error.lineno + self._lines_before, cause) from None
        yield self._found

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_before

    def _refuse(self, cause: str) -> NoReturn:
        raise self.text.error(self._line, cause)

    def _doctype(self, name: str, system: str | None, public: str | None, subset: int) -> None:
        if subset:
            self._refuse("a DOCTYPE with declarations is refused: entities are never expanded")
        self._has_doctype = True

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._last_event_at = self._parser.CurrentByteIndex
        tag, parent = name.rpartition(":")[2], self._open[-1] if self._open else None
        if len(self._open) + self._depth_in_data >= MAX_DEPTH:
            self._refuse(f"elements are nested deeper than the limit of {MAX_DEPTH}")
        if parent is None and tag != "graphml":
            self._refuse(f"not GraphML: the root element is {excerpt(name)}")
        if parent and parent.tag in ("data", "default", "desc"):
            parent.is_plain = False
            self._depth_in_data += 1
            self._in_label = tag == "NodeLabel" and _DRAWN_LABEL not in self._open[-2].element.data
            return
        if tag in _UNSUPPORTED:
            self._refuse(_UNSUPPORTED[tag])
        inherited = parent.element.edge_default if parent else "undirected"
        element = Element(self._line, attributes, {}, attributes.get("edgedefault", inherited))
        if tag == "key":
            self._declare(attributes)
        elif tag == "node":
            self.nodes_by_depth[len(self._open)] += 1
        elif tag == "graph" and len(self._open) == 1:
            if self.graph:
                self._refuse("a second graph; an input holds one")
            self.graph = element
        self._open.append(_Open(tag, element))

    def _declare(self, key: dict[str, str]) -> None:
        is_drawing = "yfiles.type" in key
        domain = "drawing" if is_drawing else key.get("for", "all")
        identifier = key.get("id", "")
        name = key.get("attr.name") or identifier
        self.keys[identifier] = Key(name, domain, key.get("attr.type", "string").lower())
        if key.get("yfiles.type") == "nodegraphics":
            self.keys[_DRAWN_LABEL] = Key("label", "node", "string")

    def _characters(self, text: str) -> None:
        if self._in_label and text.strip():
            data = self._open[-2].element.data
            data[_DRAWN_LABEL] = data.get(_DRAWN_LABEL, "") + text
        elif self._open and self._open[-1].is_plain and self._open[-1].tag in ("data", "default"):
            self._open[-1].text.append(text)

    def _end(self, name: str) -> None:
        if self._depth_in_data:
            self._depth_in_data -= 1
            self._in_label = False
            return
        closed = self._open.pop()
        if closed.tag == self.tag:
            self._found.append(closed.element)
        elif closed.tag in ("data", "default") and closed.is_plain:
            parent, value = self._open[-1], "".join(closed.text)
            if closed.tag == "data":
                parent.element.data[closed.element.attributes.get("key", "")] = value
            elif parent.tag == "key":
                self.keys[parent.element.attributes.get("id", "")].default = value
