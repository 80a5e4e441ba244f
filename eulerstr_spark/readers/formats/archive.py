"""A zip or tar archive that holds one graph, perhaps among files that describe it."""

import re
from collections.abc import Callable
from pathlib import PurePosixPath

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.delimited import DelimitedFile
from eulerstr_spark.readers.formats.delimited.workbook import is_workbook
from eulerstr_spark.readers.schema.names import listed, named_endpoints
from eulerstr_spark.readers.text.archives import unpack
from eulerstr_spark.readers.text.notes import Notes
from eulerstr_spark.readers.text.text_file import TextFile

Detect = Callable[[TextFile, ReadOptions], str | None]

_HIDDEN = re.compile(r"(^|/)(_|\.[^./])")
_PAPERWORK = re.compile(  # meta and ent are KONECT's; _coord and _b are SuiteSparse's
    r"(readme|licen[cs]e|copying|notice|citation|changelog|meta|ent)([-._].*)?"
    r"|.*(\.(html?|pdf|png|jpe?g|gif|svg|xslt?|dae|bib|rst|dbf|shx|prj|cpg|qix|sb[nx])|_(coord|b)\.mtx)"
    r"|.*\.gpkg-(wal|shm|journal)",
    re.IGNORECASE,
)


def graph_in(archive: TextFile, detect: Detect) -> TextFile:
    """Unpack an archive, and return the only one of its files that could hold edges."""
    files = unpack(archive, lambda name: not _HIDDEN.search(name))
    names = [name for name in files if not _PAPERWORK.fullmatch(PurePosixPath(name).name)]
    if len(names) > 1:
        others = names
        names = [name for name in names if _may_hold_edges(files[name], detect)]
        if len(names) == 1:
            left = listed([name for name in others if name != names[0]])
            taken = f"Read {names[0]!r} from {archive.label}"
            archive.notes.warn("archive", f"{taken}, and found no edges in {left}.")
    if len(names) != 1:
        found = f"several graphs ({listed(names)})" if names else f"no graph ({listed([*files])})"
        advice = "unpack it, and name the file or the folder of parts"
        raise InputError(f"{archive.label}: this zip or tar archive holds {found}: {advice}")
    if files[names[0]].is_archive and not is_workbook(files[names[0]]):
        raise InputError(f"{files[names[0]].label}: an archive in an archive: unpack it")
    archive.notes.add("archive", f"Read {names[0]!r} from {archive.label}.")
    return files[names[0]]


def _may_hold_edges(file: TextFile, detect: Detect) -> bool:
    """Test whether a file is a graph, rather than prose or a table such as a node list."""
    trial = TextFile(file.path, file.label, None, Notes())
    trial.suffix = file.suffix
    try:
        if (name := "xlsx" if trial.is_archive else detect(trial, ReadOptions())) != "csv":
            return name is not None
        table = DelimitedFile(trial, ReadOptions(), None)
        columns = list(table.sample().columns)
    except InputError:
        return False
    return not table.named or named_endpoints(columns) is not None
