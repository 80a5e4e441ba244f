"""``--node-label``: an attribute of the nodes names the vertices, in place of the file's ids."""

from collections import Counter
from dataclasses import replace

import pyarrow as pa

from eulerstr_spark.core.arrays import excerpt, text_array
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.loaded import as_text
from eulerstr_spark.readers.schema.names import find_column, listed
from eulerstr_spark.readers.text.rows import Rows

_LABEL_KEYS = ("label", "name")
_OWN_IDS = "id"


class NodeLabels:
    def __init__(self, file: EdgeFile) -> None:
        self._file, self._key = file, ""
        self._labels: dict[str | None, str] = {}
        keys, given = list(file.node_keys), file.options.node_label
        if given is not None:
            if (position := find_column(given, keys)) is not None:
                self._take(keys[position])
            elif given != _OWN_IDS:
                cause = f"no node attribute {given!r} for --node-label; it has {listed(keys)}"
                raise InputError(f"{file.label}: {cause}")
        elif key := next((k for usual in _LABEL_KEYS for k in keys if k.lower() == usual), None):
            self._take_or_suggest(key)

    def apply(self, rows: Rows) -> Rows:
        if not self._key:
            return rows
        ends = {name: self._look_up_labels(rows, name) for name in self._file.endpoints or ()}
        return replace(rows, columns=rows.columns | ends)

    def _take_or_suggest(self, key: str) -> None:
        file = self._file
        if file.is_loaded and all(
            as_text(node) == as_text(data.get(key)) for node, data in file.nodes()
        ):
            return
        if not file.numbers_its_nodes:
            advice = f"--node-label {key} names the vertices by it"
            file.notes.add("labels", f"The nodes have the attribute {key!r}; {advice}.")
            return
        try:
            self._take(key, of_all=True)
        except InputError:
            doubt = f"the {key!r} of some nodes is missing or repeated"
            file.notes.add("labels", f"The vertices go by their ids, because {doubt}.")
        else:
            other = f"--node-label {_OWN_IDS} keeps the file's numbers"
            file.notes.add("labels", f"The vertices go by their {key!r} ({other}).")

    def _take(self, key: str, of_all: bool = False) -> None:
        given = {as_text(node): as_text(data.get(key)) for node, data in self._file.nodes()}
        labels = {node: label for node, label in given.items() if label}
        if of_all and len(labels) < len(given):
            raise InputError(f"{self._file.label}: some node has no {key!r}")
        for label, count in Counter(labels.values()).most_common(1):
            if count > 1:
                cause = f"{count:,} nodes have the {key!r} {excerpt(label)}"
                raise InputError(
                    f"{self._file.label}: --node-label needs unique values, and {cause}"
                )
        self._key, self._labels = key, labels

    def _look_up_labels(self, rows: Rows, name: str) -> pa.Array:
        ids = rows.columns[name].to_pylist()
        labels = [self._labels.get(as_text(node)) for node in ids]
        if None in labels:
            row = labels.index(None)
            raise rows.error(row, f"the node {excerpt(ids[row])} has no {self._key!r} to name it")
        return text_array(labels)
