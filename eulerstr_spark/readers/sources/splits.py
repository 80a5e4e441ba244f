"""An input in *splits* that tasks read apart, each giving just what the driver would.

Only the ordinary case is handled. Wherever one split could change how another is read, or has
something to say, NotSplittable hands the whole input back to the driver.
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import joined
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.columnar import OrcFile, Span
from eulerstr_spark.readers.formats.columnar.parquet import ParquetFile
from eulerstr_spark.readers.formats.delimited import DelimitedFile
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.registry import open_file
from eulerstr_spark.readers.schema.edge_schema import EdgeSchema
from eulerstr_spark.readers.sources.file_source import InputFiles
from eulerstr_spark.readers.sources.overhangs import Overhang, find_overhangs, survey
from eulerstr_spark.readers.sources.parts import Part, with_partitions
from eulerstr_spark.readers.text.row_reader import SPANNING
from eulerstr_spark.readers.text.rows import Columns, Notes, Rows
from eulerstr_spark.readers.text.slices import TextSlice
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.runtime.exchange import Task
from eulerstr_spark.runtime.exchange.engine import Engine
from eulerstr_spark.runtime.exchange.scans import LINES, Scan, schema_to_scan
from eulerstr_spark.runtime.exchange.tasks import TaskResult
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.local import private_folder

BYTES_PER_ROW = 16
MOST_UNCUT_BYTES = 64 << 20
_BY_SUFFIX = {".gz": "gzip", "bz2": "bz2"}


class NotSplittable(Exception):
    """The input must be read in one stream after all. The message says why."""


class _Split(NamedTuple):
    part: int
    label: str
    span: Span
    """Rows of Parquet, stripes of ORC or bytes of text; in a scan, rows or lines."""


class Splits:
    """An input's splits, in order. A pickled copy, for tasks, can only ``count`` and read."""

    def __init__(self, input: InputFiles, edges: EdgeSchema) -> None:
        assert input.first is not None
        self._input, self._edges, self._partitions = input, edges, input.partitions
        self._first, self._first_part = _without_text(input.first), input.first_index
        self._splits: list[_Split] = []
        self._scanned_text: dict[int, EdgeFile] = {}
        """The reader of each text file that Spark has cut, since a later split lacks its header."""
        self._last_splits: dict[int, int] = {}
        self._overhangs: dict[int, Overhang] = {}
        self.tasks: list[Location] | Scan = []

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "tasks": [], "_input": None}

    def share_out(self, engine: Engine, rows: int, attributes: bool = True) -> None:
        """Make ``tasks`` of about so many rows each. Raises NotSplittable if that fails."""
        sizes = {at: part.location.data_bytes() for at, part in enumerate(self._input.parts)}
        parts = {at: self._input.parts[at] for at in sizes if sizes[at]}
        files = [part.location for part in parts.values()]
        is_in_reach = bool(files) and engine.can_read(files)
        # Arrow reads a whole file faster than Spark, but one core would be left with a large one.
        has_large_file = files and (not is_in_reach or max(sizes.values()) > MOST_UNCUT_BYTES)
        if has_large_file and self._scan(engine, parts, rows, attributes):
            return
        if not is_in_reach:
            raise NotSplittable("its files are out of their reach, or too large for their heap")
        for at, part in parts.items():
            self._splits += [_Split(at, part.label, span) for span in self._spans(at, rows)]
        self.tasks = [parts[split.part].location for split in self._splits]
        if not self.tasks:
            raise NotSplittable("it has no rows")

    def known_counts(self) -> list[int] | None:
        """Return the edges of each split, if they are known without reading them."""
        is_by_rows = isinstance(self._first, ParquetFile) or isinstance(self.tasks, Scan)
        if self._first.is_text or not is_by_rows:
            return None
        counts = [split.span[1] - split.span[0] for split in self._splits if split.span]
        return counts if len(counts) == len(self._splits) else None

    def count(self, task: Task) -> TaskResult:
        with self._reading(task, notes := copy.deepcopy(self._first.notes)) as file:
            span = self._splits[task.number].span
            if isinstance(file, ParquetFile):
                return {"edges": len(range(*span or (file.edge_count or 0,)))}
            edges = sum(map(len, self._rows(task, file, None)))
            return {"edges": edges, SPANNING: SPANNING in notes.topics}

    @property
    def may_part_records(self) -> bool:
        return self._first.is_delimited and any(split.span for split in self._splits)

    def survey_quotes(self, task: Task) -> TaskResult:
        with self._reading(task, copy.deepcopy(self._first.notes)) as file:
            is_cut = file and self._splits[task.number].span
            with file.text.open() if file and is_cut else BytesIO() as lines:
                return survey(lines)

    def keep_records_whole(self, surveys: list[TaskResult]) -> bool:
        """Give each record to the split in which it begins. Tell whether that changes any."""
        self._overhangs = find_overhangs([split.part for split in self._splits], surveys)
        return bool(self._overhangs)

    def batches(self, task: Task, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        edges, notes = copy.deepcopy((self._edges, self._first.notes))
        with self._reading(task, notes) as file:
            for rows in filter(len, self._rows(task, file, edges.wanted(attributes))):
                rows = with_partitions(rows, self._partitions, self._splits[task.number].part)
                columns, reason = edges.admit(rows, attributes)
                if reason:
                    raise NotSplittable(reason)
                if attributes and file and file.text.is_slice:
                    _require_own_types(rows, columns, edges, file)
                yield edges.conform(rows, columns, attributes)

    def confirm(self, counted: list[TaskResult]) -> list[int]:
        """Return the splits' counts, checked against what each file that was cut declares."""
        totals: Counter[int] = Counter()
        for split, result in zip(self._splits, counted, strict=True):
            if split.span and self._first.is_text:
                totals[split.part] += result["edges"]
            if result.get(SPANNING):
                sentence = f"A quoted value spans several lines in {split.label}."
                self._input.notes.add(SPANNING, sentence)
        for part, total in totals.items():
            with self._input.open(part) as file:
                if file is not None:
                    file.confirm_count(total)
        return [result["edges"] for result in counted]

    def _spans(self, index: int, rows: int) -> list[Span]:
        """Cut a file that tasks open themselves. One that the JVM gives them stays whole."""
        location = self._input.parts[index].location
        size, step = location.data_bytes(), BYTES_PER_ROW * rows
        if not location.is_mounted or (self._first.is_text and size <= step):
            return [None]
        with self._input.open(index) as file:
            if isinstance(file, ParquetFile | OrcFile):
                return [*pairwise(file.cuts(rows))]
            if file and file.text.can_be_sliced:
                return [*pairwise([*range(0, size, step), size])]
        if size > max(step, MOST_UNCUT_BYTES):
            raise NotSplittable(f"{location} is too large for one task, and cannot be cut")
        return [None]

    def _scan(self, engine: Engine, parts: dict[int, Part], rows: int, attributes: bool) -> bool:
        """Let Spark split the files, and tell whether it can."""
        first, files = self._first, [part.location for part in parts.values()]
        if files[0].is_mounted:
            return False
        if isinstance(first, ParquetFile | OrcFile):
            format = "orc" if isinstance(first, OrcFile) else "parquet"
            schema = schema_to_scan(format, files)
            wanted = set(self._edges.wanted(attributes) or ()) - self._partitions.keys()
            if schema and wanted and wanted <= set(schema.names):
                schema = pa.schema(field for field in schema if field.name in wanted)
        else:
            head = self._input.first.text.magic if self._input.first else b""
            is_one_line = b"\r" in head and b"\n" not in head  # So Spark would take it.
            format, schema = "text", None if is_one_line else LINES
        if schema is None or not (scan := engine.scan(format, files, schema, rows)):
            return False
        indexes, splits_of = list(parts), Counter(task.file for task in scan.tasks)
        for number, (file, start, count) in enumerate(scan.tasks):
            index, is_whole = indexes[file], first.is_text and splits_of[file] == 1
            span = None if is_whole else (start, start + count)
            self._splits.append(_Split(index, parts[index].label, span))
            self._last_splits[index] = number
            if first.is_text and span and not start:
                self._scanned_text[index] = self._reader_of_lines(index)
        self.tasks = scan
        return True

    def _reader_of_lines(self, index: int) -> EdgeFile:
        with self._input.open(index) as file:
            label = self._input.parts[index].label
            # Spark knows a compression only by the file's name.
            is_unpacked = file and file.text.compression in (None, _BY_SUFFIX.get(label[-3:]))
            if not (file and is_unpacked and file.text.is_utf8 and not file.text.is_temporary):
                raise NotSplittable(f"{label} is not plain text in UTF-8")
            return _without_text(file)

    def _rows(self, task: Task, file: EdgeFile | None, wanted: list[str] | None) -> Iterable[Rows]:
        if not isinstance(file, ParquetFile | OrcFile):
            return file.rows(wanted) if file else ()
        if task.scanned is not None:
            return map(file.rows_of, task.scanned)
        return file.rows(wanted, self._splits[task.number].span)

    @contextmanager
    def _reading(self, task: Task, notes: Notes) -> Iterator[EdgeFile | None]:
        """Open a split in a task. Errors are left to the driver, which can name the line."""
        split, known = self._splits[task.number], notes.topics | {SPANNING}
        overhang = self._overhangs.get(task.number, Overhang())
        try:
            if task.file is not None:
                yield self._open(split, task.file, notes, overhang)
            elif not self._first.is_text:
                yield self._first
            else:
                with private_folder() as folder:
                    yield self._open_lines(task, folder / "lines", notes, overhang)
        except (InputError, pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise NotSplittable(f"{split.label} may have a fault") from error
        if notes.topics - known:
            raise NotSplittable(f"{split.label} needs a note")

    def _open(self, split: _Split, path: Path, notes: Notes, overhang: Overhang) -> EdgeFile | None:
        options = self._first.options
        text = TextFile(path, split.label, options.encoding, notes)
        file = open_file(text, options, None if split.part == self._first_part else self._first)
        if file and file.directed != self._first.directed:
            raise NotSplittable(f"{split.label} declares another direction")
        if file and file.is_text and split.span:
            file.text = lines = TextSlice(text, *split.span, *map(len, overhang))
            if not lines.knows_its_lines and lines.first_line <= _first_row_line(file):
                raise NotSplittable(f"{split.label} has a very long preamble")
        return file

    def _open_lines(
        self, task: Task, path: Path, notes: Notes, overhang: Overhang
    ) -> EdgeFile | None:
        """Write the lines that Spark has scanned to a local file, and open that."""
        split, to_skip = self._splits[task.number], len(overhang.skipped)
        with path.open("wb") as spool:
            for batch in task.scanned or ():
                lines = memoryview(joined(pc.binary_join_element_wise(batch.column(0), b"", b"\n")))
                spool.write(lines[to_skip:])
                to_skip = max(0, to_skip - len(lines))
            spool.write(overhang.appended)
            if self._last_splits[split.part] == task.number:  # A file may lack the last line feed.
                spool.truncate(spool.tell() - 1)
        if split.span is None:
            return self._open(split, path, notes, overhang)
        file = copy.copy(self._scanned_text[split.part])
        file.text, file.notes = TextFile(path, split.label, "utf-8", notes), notes
        file.text.is_slice = True
        file.text.first_line = split.span[0] + 1 + overhang.skipped.count(b"\n")
        if 1 < file.text.first_line <= _first_row_line(file):
            raise NotSplittable(f"{split.label} has a very long preamble")
        return file


def _without_text(file: EdgeFile) -> EdgeFile:
    """Copy a reader for tasks, which need what it has learnt from the header and no more."""
    light = copy.copy(file)
    light.text, light.first = TextFile(Path(), file.label, None, file.notes), None
    return light


def _first_row_line(file: EdgeFile) -> int:
    return file.layout.first_line if isinstance(file, DelimitedFile) else 1


def _require_own_types(rows: Rows, columns: Columns, edges: EdgeSchema, file: EdgeFile) -> None:
    """Raise NotSplittable for a text column whose spelling would depend on the other splits."""
    for field in edges.schema:
        values = columns.get(field.name)
        varies = isinstance(file, DelimitedFile) if values is None else values.type == pa.float64()
        if varies and field.type == pa.string():
            raise NotSplittable(f"{rows.label}: the column {field.name!r} varies among the rows")
