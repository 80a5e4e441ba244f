"""Which format a file has. Content decides; the name only breaks ties."""

import re

from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.io.formats.delimited import DelimitedFile
from eulerstr_spark.io.formats.dimacs import DimacsFile, looks_like_dimacs
from eulerstr_spark.io.formats.edge_file import EdgeFile
from eulerstr_spark.io.formats.graphml import GraphmlFile
from eulerstr_spark.io.formats.json_lines import JsonLinesFile
from eulerstr_spark.io.formats.matrix_market import MatrixMarketFile
from eulerstr_spark.io.formats.metis import MetisFile, looks_like_metis
from eulerstr_spark.io.formats.parquet import ParquetFile
from eulerstr_spark.io.text.text_file import TextFile

READERS: dict[str, type[EdgeFile]] = {
    "csv": DelimitedFile,
    "dimacs": DimacsFile,
    "graphml": GraphmlFile,
    "jsonl": JsonLinesFile,
    "metis": MetisFile,
    "mtx": MatrixMarketFile,
    "parquet": ParquetFile,
}
_SIGNATURES = {
    "graphml": rb"<(\?xml|!--|!DOCTYPE|(\w+:)?(graphml|gexf|html|osm)\b)",
    "mtx": rb"%\s?MatrixMarket|(?s:.*?)%%\s?MatrixMarket",
    "jsonl": rb'(//.*\s+|```.*\s+)?(\[\s*)?\{\s*["}]|\[\s*\[',
}
_OTHER_FORMATS = {
    "Pajek": rb"\*(vertices|network)\b",
    "GML": rb"(Creator.*\s+)?(Version.*\s+)?graph\s*\[",
    "DOT": rb"(strict\s+)?(di)?graph\b[^\n,;]*\{",
}


def detect_format(text: TextFile, options: ReadOptions) -> str | None:
    """A key of READERS, or None if the file is blank."""
    with text.path.open("rb") as file:
        magic = file.read(5)
    if magic and (options.format == "parquet" or (not options.format and _is_parquet(magic))):
        return "parquet"
    suffix = re.sub(r"\.(gz|bz2|zst|xz)$", "", text.label.lower()).rpartition(".")[2]
    if suffix == "parquet" and not options.format and (not magic or min(magic) < ord("\t")):
        return "parquet"  # damaged, which its reader will say
    start = next(filter(None, (chunk.data.lstrip() for chunk in text.chunks(1 << 12))), b"")
    if not start or options.format:
        return options.format if start else None
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start, re.IGNORECASE):
            return name
    for name, signature in _OTHER_FORMATS.items():
        if re.match(signature, start, re.IGNORECASE):
            raise text.error(1, f"the {name} format is not supported: save it as GraphML or CSV")
    if options.delimiter is not None or options.header is not None:
        return "csv"
    if suffix == "mtx" and re.match(rb"(%.*\s+)*+(\d+)[ \t]+\2[ \t]+\d+\s", text.head.data):
        return "mtx"  # a size line without a banner, which must not pass for an edge
    if looks_like_dimacs(text.head):
        return "dimacs"
    return "metis" if looks_like_metis(text, suffix in ("graph", "metis", "mgraph")) else "csv"


def _is_parquet(magic: bytes) -> bool:
    """A page or the footer follows the magic word; in text, a gene called PAR1 might."""
    return magic[:4] in (b"PAR1", b"PARE") and magic[4:] < b" " and magic[4:] != b"\t"
