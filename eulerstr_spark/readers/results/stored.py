"""A stored result: where its pieces are, and how to read it back."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import StorageError
from eulerstr_spark.runtime.storage.tables import part_files

FORMAT_VERSION = 1
REPORT = "_report.json"
SUCCESS = "_SUCCESS"
BATCH_ROWS = 1 << 18


class DamagedResultError(InputError):
    """A result is not there, or is not whole. Whoever has just written it can try again."""


def is_csv(output: Location) -> bool:
    return output.name.lower().endswith(".csv")


def is_fasta(name: str) -> bool:
    return bool(re.search(r"\.(fa|fasta|fna)(\.gz)?$", name.lower()))


def report_beside(file: Location) -> Location:
    return file.parent / f"{file.name}.report.json"


def report_location(output: Location) -> Location:
    return report_beside(output) if is_csv(output) else output / REPORT


@dataclass(frozen=True)
class Result:
    location: Location
    report: dict[str, Any] | None
    """None for a CSV that came without one, as from standard output."""

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Read the rows in order. From a CSV file, the input's ids and attributes are text."""
        if is_csv(self.location):
            from eulerstr_spark.readers.results.csv_text import read_csv_result

            with self.location.reading() as path:
                yield from read_csv_result(path)
            return
        yield from read_parts(part_files(self.location))


def read_parts(parts: list[Location]) -> Iterator[pa.RecordBatch]:
    for part in parts:
        try:
            with part.reading() as path, pq.ParquetFile(path) as file:
                for group in range(file.num_row_groups):
                    yield from file.read_row_group(group).to_batches(BATCH_ROWS)
        except StorageError as error:
            raise ResourceError(f"the storage failed, and a retry may help: {error}") from error
        except (pa.ArrowException, OSError) as error:
            raise DamagedResultError(f"{part}: not a readable Parquet file: {error}") from error


def open_result(output: Location) -> Result:
    if not output.exists():
        raise DamagedResultError(f"{output}: no such result")
    report = read_report(report_location(output), output)
    if not is_csv(output) and (report is None or not (output / SUCCESS).exists()):
        cause = f"not a finished result: it needs {REPORT} and {SUCCESS}"
        raise DamagedResultError(f"{output}: {cause}")
    return Result(output, report)


def read_report(location: Location, output: Location) -> dict[str, Any] | None:
    report = location.read_json()
    if report is not None and report.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{output}: the result has format version {report.get('format_version')}, and this "
            f"release reads version {FORMAT_VERSION}: upgrade eulerstr-spark"
        )
    return report
