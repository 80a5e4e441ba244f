"""Graphviz's DOT, through Graphviz's own parser."""

import re
from itertools import accumulate

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.extras import require_extra
from eulerstr_spark.io.formats.loaded import LoadedFile
from eulerstr_spark.io.text.rows import Rows

_COMMENTS = rb"(?:\s|//.*|#.*|/\*(?s:.*?)\*/)*+"
_NOT_CODE = re.compile(r'"(?:[^"\\]|\\.)*+"|//[^\n]*|^#[^\n]*|/\*.*?\*/', re.DOTALL | re.MULTILINE)
_CHARSET = re.compile(r"""\bcharset\s*=\s*("[^"]*"|[\w-]+)""")


class DotFile(LoadedFile):
    title = "DOT"
    signature = (
        rb'%b(?:strict\s+)?(?:di)?graph\b%b(?:"(?:[^"\\]|\\.)*"|[^\s{,;"]+)?%b\{(?![\'}].)'
        % ((_COMMENTS,) * 3)
    )
    bytes_per_byte = 80
    points_are_decimal = True

    def load(self) -> Rows:
        require_extra("formats", "DOT", "pygraphviz")
        import pygraphviz

        content = _CHARSET.sub('charset="utf-8"', self.read_whole())  # as it is by now
        self._require_one_graph(content)
        try:
            graph = pygraphviz.AGraph(string=content)
        except ValueError:
            cause = "damaged or truncated DOT: Graphviz prints the line on standard error"
            raise InputError(f"{self.label}: {cause}") from None
        if any(node.startswith("%") for node in graph):
            raise InputError(f"{self.label}: Graphviz renames nodes whose names start with %")
        self.directed = graph.directed
        node_keys, edge_keys = list(graph.node_attr), list(graph.edge_attr)

        def data(item: "pygraphviz.Node | pygraphviz.Edge", keys: list[str]) -> dict[str, str]:
            return {
                key: value for key in keys if (value := item.attr[key]) not in (None, "", r"\N")
            }

        self.set_nodes([(str(node), data(node, node_keys)) for node in graph.nodes_iter()])
        return self.edge_rows(
            [(str(edge[0]), str(edge[1]), data(edge, edge_keys)) for edge in graph.edges_iter()]
        )

    def _require_one_graph(self, content: str) -> None:
        """Graphviz stops after the first, without a word."""
        code = _NOT_CODE.sub("", content).rstrip("; \t\n")
        depths = list(accumulate(1 if brace == "{" else -1 for brace in re.findall("[{}]", code)))
        if 0 in depths[:-1] or (depths[-1:] == [0] and not code.endswith("}")):
            raise InputError(f"{self.label}: more follows the first graph; an input holds one")
