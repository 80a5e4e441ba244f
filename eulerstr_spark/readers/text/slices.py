"""The whole lines in a range of a plain file's bytes, so that many readers can share the file."""

from typing import BinaryIO

import pyarrow as pa

from eulerstr_spark.readers.text.text_file import MAX_LINE_BYTES, TextFile

_COUNTED_BYTES = 1 << 20


class TextSlice(TextFile):
    """The lines that start in ``start:stop``. ``head`` is still that of the whole file.

    So many bytes are ``skipped`` at their beginning, and ``appended`` at their end.
    Past the first megabyte, the lines' numbers are too low: counting them would read everything.
    """

    is_slice = True

    def __init__(self, whole: TextFile, start: int, stop: int, skipped: int, appended: int) -> None:
        super().__init__(whole.path, whole.label, whole.given_encoding, whole.notes)
        self.head, self.start, self.magic = whole.head, whole.start, whole.magic
        with self.path.open("rb") as file:
            self._from = self._line_start(file, start) + skipped
            self._to = self._line_start(file, stop) + appended
            file.seek(0)
            above = file.read(min(self._from, _COUNTED_BYTES))
        self.first_line += above.count(b"\n") + above.count(b"\r") - above.count(b"\r\n")
        self.knows_its_lines = self._from <= _COUNTED_BYTES

    def _line_start(self, file: BinaryIO, at: int) -> int:
        file.seek(max(at - 1, 0))
        if at and len(file.readline(MAX_LINE_BYTES)) == MAX_LINE_BYTES:
            raise self.error(1, f"a line beyond the limit of {MAX_LINE_BYTES >> 20} MiB")
        return file.tell()

    def open(self) -> BinaryIO:
        return pa.OSFile(str(self.path)).get_stream(self._from, max(self._to - self._from, 0))
