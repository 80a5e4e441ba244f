"""The three kinds of storage of the fault campaign. Each holds the files of one run."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.hadoop.servers import Servers

DISK_BYTES = 64 << 20


class Storage:
    """A folder whose files are named by their relative paths."""

    def __init__(self, kind: str, root: str, store) -> None:
        self.kind, self.root, self._store = kind, root, store

    def files(self) -> dict[str, int]:
        return self._store.files(self.root)

    def read(self, name: str) -> bytes:
        return self._store.read(f"{self.root}/{name}")

    def write(self, name: str, data: bytes) -> None:
        self._store.write(f"{self.root}/{name}", data)

    def delete(self, name: str) -> None:
        self._store.delete(f"{self.root}/{name}")

    def add(self, folder: str, name: str, data: bytes) -> None:
        """Make a file appear whole, as an object does on S3."""
        if self.kind == "s3":
            self.write(f"{folder}/{name}", data)
        else:
            self.write(f"{folder}/.{name}", data)
            self._store.rename(f"{self.root}/{folder}/.{name}", f"{self.root}/{folder}/{name}")

    @contextmanager
    def full(self) -> Iterator[None]:
        """Leave no room for another byte, by a quota on HDFS and by a large file on a disk."""
        if self.kind == "hdfs":
            self._store.call("PUT", self.root, "SETQUOTA", storagespacequota=1)
            yield
            self._store.call("PUT", self.root, "SETQUOTA", storagespacequota=-1)
        else:
            with suppress(OSError):
                self.write("filler", bytes(DISK_BYTES))
            yield
            self.delete("filler")


class _Disk:
    """Does for local paths what the clients in tests/hadoop/stores.py do for URIs."""

    def files(self, folder: str) -> dict[str, int]:
        sizes = {}
        with suppress(FileNotFoundError):  # the job removes files and folders meanwhile
            for path in Path(folder).rglob("*"):
                with suppress(FileNotFoundError):
                    if path.is_file():
                        sizes[str(path.relative_to(folder))] = path.stat().st_size
        return sizes

    def read(self, path: str) -> bytes:
        return Path(path).read_bytes()

    def write(self, path: str, data: bytes) -> None:
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_bytes(data)

    def delete(self, path: str) -> None:
        Path(path).unlink(missing_ok=True)

    def rename(self, path: str, target: str) -> None:
        Path(path).rename(target)


@contextmanager
def empty_storage(kind: str, servers: Servers | None, name: str) -> Iterator[Storage]:
    if kind == "local":
        with tempfile.TemporaryDirectory() as folder:
            mount = ["mount", "-t", "tmpfs", "-o", f"size={DISK_BYTES}", "tmpfs", folder]
            subprocess.run(mount, check=True, timeout=60)
            try:
                yield Storage(kind, folder, _Disk())
            finally:
                subprocess.run(["umount", "--lazy", folder], check=True, timeout=60)
    elif kind == "hdfs":
        servers.hdfs.make_folder(root := f"{servers.hdfs_root}/{name}", permission="777")
        yield Storage(kind, root, servers.hdfs)
    else:
        yield Storage(kind, f"{servers.s3_root}/{name}", servers.s3)
