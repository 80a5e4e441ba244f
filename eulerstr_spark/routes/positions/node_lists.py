"""Files that list vertices with their coordinates."""

import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.delimited import DelimitedFile
from eulerstr_spark.readers.formats.detection import detect_format
from eulerstr_spark.readers.formats.graph_languages.graphml import node_attributes
from eulerstr_spark.readers.formats.registry import reader
from eulerstr_spark.readers.schema.names import find_column
from eulerstr_spark.readers.text.notes import Notes
from eulerstr_spark.readers.text.opening import opened_as_text
from eulerstr_spark.runtime.storage import Location


def read_node_list(file: Location) -> pa.Table:
    """Read a table of nodes from delimited text with a header, Parquet or GraphML."""
    if not file.exists():
        raise InputError(f"{file}: no such file")
    kind = _format_of(file)
    if kind is None:
        return pa.table({})
    if kind == "graphml":
        return node_attributes(file)
    with opened_as_text(file, str(file), None, Notes()) as text:
        batches = reader(kind if kind == "parquet" else "csv")(text, ReadOptions(), None).rows()
        tables = [pa.Table.from_arrays([*r.columns.values()], [*r.columns]) for r in batches]
    return pa.concat_tables(tables, promote_options="default")


def graphml_nodes(
    file: Location, node_label: str | None, encoding: str | None = None
) -> pa.Table | None:
    """Return the nodes of an input, if it is a GraphML file and is still there."""
    if not file.exists() or file.is_folder() or _format_of(file, encoding) != "graphml":
        return None
    nodes = node_attributes(file)
    labels = find_column(node_label, nodes.column_names) if node_label else None
    return nodes if labels is None else nodes.set_column(0, "id", nodes.column(labels))


def _format_of(file: Location, encoding: str | None = None) -> str | None:
    with opened_as_text(file, str(file), encoding, Notes()) as text:
        return "csv" if text.is_archive else detect_format(text, ReadOptions(), DelimitedFile)
