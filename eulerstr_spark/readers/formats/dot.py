"""Graphviz's DOT, through Graphviz's own parser.

So ``strict`` merges parallel edges, edges come in the order of their first vertices, and one chain
can have at most about 2,500 nodes.
"""

import inspect
import json
import os
import re
import signal
import subprocess
import sys
from itertools import accumulate
from typing import Any

from eulerstr_spark.core.errors import InputError, ResourceError, require_extra
from eulerstr_spark.readers.formats.loaded import LoadedFile
from eulerstr_spark.readers.text.rows import Rows

ALWAYS_ALLOWED_EDGES = 100_000

_TOO_LARGE = re.compile("MemoryError|out of memory|allocation failure")
_NOT_CODE = re.compile(r'"(?:[^"\\]|\\.)*+"|//[^\n]*|^#[^\n]*|/\*.*?\*/', re.DOTALL | re.MULTILINE)
_CHARSET = re.compile(r"""\bcharset\s*=\s*("[^"]*"|[\w-]+)""")
_COMPLAINT = re.compile(r"(?m)^(?:Error|Warning): (.{1,200})")
_ADVICE = {
    "memory exhausted": "split chains of edges into statements of at most 1,000 nodes",
    "badly delimited number": "put names that start with a digit in double quotes",
}


class DotFile(LoadedFile):
    title = "DOT"
    bytes_per_byte = 80
    points_are_decimal = True

    def load(self) -> Rows:
        require_extra("formats", "DOT", "pygraphviz")
        content = _CHARSET.sub('charset="utf-8"', self.read_whole())  # as it is by now
        self._require_one_graph(content)
        self.directed, nodes, edges = self._parse(content)
        if any(node.startswith("%") for node, _ in nodes):
            raise InputError(f"{self.label}: Graphviz renames nodes whose names start with %")
        self.set_nodes(nodes)
        return self.edge_rows(edges)

    def _parse(self, content: str) -> list[Any]:
        """Run Graphviz's parser, and refuse the file if it prints an error or a warning."""
        most_edges = max(len(content), ALWAYS_ALLOWED_EDGES)
        program = f"{inspect.getsource(_print_as_json)}\n_print_as_json({most_edges})"
        parser = subprocess.run(
            [sys.executable, "-P", "-c", program],
            input=content.encode(),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        printed = parser.stderr.decode(errors="replace")
        if _TOO_LARGE.search(printed) or parser.returncode == -signal.SIGXCPU:
            cause = f"it expands beyond the limit of {most_edges:,} edges, or of time or memory"
            raise InputError(f"{self.label}: {cause}: list its edges one by one, or save it as CSV")
        if complaint := _COMPLAINT.search(printed):
            advice = "".join(f"; {text}" for sign, text in _ADVICE.items() if sign in complaint[1])
            kind = "DOT that cannot be read whole" if advice else "damaged or truncated DOT"
            raise InputError(f"{self.label}: {kind}: Graphviz says {complaint[1]!r}{advice}")
        if "DotError" in printed:
            raise InputError(f"{self.label}: damaged or truncated DOT: Graphviz finds no graph")
        if parser.returncode:
            cause = printed.strip().rpartition("\n")[2] or f"exit code {parser.returncode}"
            raise ResourceError(f"Graphviz's parser failed on {self.label}: {cause}")
        return json.loads(parser.stdout)

    def _require_one_graph(self, content: str) -> None:
        """Refuse anything after the first graph, which Graphviz would ignore in silence."""
        code = _NOT_CODE.sub("", content).rstrip("; \t\n")
        depths = list(accumulate(1 if brace == "{" else -1 for brace in re.findall("[{}]", code)))
        if 0 in depths[:-1] or (depths[-1:] == [0] and not code.endswith("}")):
            raise InputError(f"{self.label}: more follows the first graph; an input holds one")


def _print_as_json(most_edges: int) -> None:
    """Parse DOT from standard input, and print its nodes and edges. This runs as a program.

    Graphviz reports trouble only on its process's standard error, and may still return a part of
    the graph. In a process of its own, what it prints can be told from the rest.
    """
    import json
    import resource
    import sys
    from contextlib import suppress

    import pygraphviz

    # A statement such as {a b c} -- {d e f} makes the product of its sides.
    limits = {resource.RLIMIT_DATA: (128 << 20) + 600 * most_edges, resource.RLIMIT_CORE: 0}
    for kind, most in (limits | {resource.RLIMIT_CPU: 10 + most_edges // 10_000}).items():
        with suppress(ValueError):  # The limit is lower already.
            resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))

    def attributes(item: pygraphviz.Node | pygraphviz.Edge, keys: list[str]) -> dict[str, str]:
        return {key: value for key in keys if (value := item.attr[key]) not in (None, "", r"\N")}

    graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode())
    if graph.number_of_edges() > most_edges:
        raise MemoryError
    node_keys, edge_keys = list(graph.node_attr), list(graph.edge_attr)
    nodes = [(node, attributes(node, node_keys)) for node in graph.nodes_iter()]
    edges = [(*edge, attributes(edge, edge_keys)) for edge in graph.edges_iter()]
    print(json.dumps([graph.directed, nodes, edges]))
