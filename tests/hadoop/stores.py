"""Read and change files on the test servers without a JVM, and so without the job's own code.

Both classes take the URIs that Spark takes.
"""

import json
import os
from http.client import HTTPConnection
from urllib.parse import quote, urlencode, urlsplit

from pyarrow import fs

from tests.processes import LOOPBACK


class Hdfs:
    """A client of WebHDFS, the NameNode's REST interface."""

    def __init__(self, port: int, user: str) -> None:
        self._port, self._user = port, user

    def call(self, method: str, uri: str, op: str, data: bytes = b"", **options: object) -> bytes:
        """Run one operation of WebHDFS, and follow the NameNode's redirect to a DataNode."""
        query = urlencode({"op": op, "user.name": self._user} | options)
        port, target, body = self._port, f"/webhdfs/v1{quote(urlsplit(uri).path)}?{query}", b""
        for _ in range(2):
            connection = HTTPConnection(LOOPBACK, port, timeout=120)
            try:
                connection.request(method, target, body)
                response = connection.getresponse()
                answer = response.read()
            finally:
                connection.close()
            if response.status != 307:
                break
            location = urlsplit(response.headers["Location"])
            port, target, body = location.port, f"{location.path}?{location.query}", data
        if response.status >= 300:
            raise (FileNotFoundError if response.status == 404 else OSError)(answer.decode())
        return answer

    def ask(self, uri: str, op: str) -> dict:
        """Return the one object with which WebHDFS answers a question such as GETACLSTATUS."""
        [answer] = json.loads(self.call("GET", uri, op)).values()
        return answer

    def make_folder(self, uri: str, permission: str = "755", owner: str | None = None) -> None:
        self.call("PUT", uri, "MKDIRS")
        self.call("PUT", uri, "SETPERMISSION", permission=permission)
        if owner:
            self.call("PUT", uri, "SETOWNER", owner=owner)

    def write(self, uri: str, data: bytes) -> None:
        self.call("PUT", uri, "CREATE", data, overwrite="true", permission="666")

    def read(self, uri: str) -> bytes:
        return self.call("GET", uri, "OPEN")

    def delete(self, uri: str) -> None:
        self.call("DELETE", uri, "DELETE", recursive="true")

    def rename(self, uri: str, target: str) -> None:
        self.call("PUT", uri, "RENAME", destination=urlsplit(target).path)

    def files(self, folder: str) -> dict[str, int]:
        """Return the size of each file below a folder, by its relative path."""
        try:
            statuses = self.ask(folder, "LISTSTATUS")["FileStatus"]
        except FileNotFoundError:
            return {}
        sizes = {}
        for status in statuses:
            name = status["pathSuffix"]
            if status["type"] == "FILE":
                sizes[name] = status["length"]
            else:
                below = self.files(f"{folder}/{name}")
                sizes |= {f"{name}/{path}": size for path, size in below.items()}
        return sizes


class S3:
    """A client of MinIO, with all rights."""

    def __init__(self, port: int, keys: tuple[str, str], region: str) -> None:
        os.environ["AWS_EC2_METADATA_DISABLED"] = "true"  # Arrow's client could ask that address
        self._files = fs.S3FileSystem(
            access_key=keys[0],
            secret_key=keys[1],
            region=region,
            endpoint_override=f"http://{LOOPBACK}:{port}",
            allow_bucket_creation=True,
        )

    def make_folder(self, uri: str) -> None:
        self._files.create_dir(_key(uri))

    def write(self, uri: str, data: bytes) -> None:
        with self._files.open_output_stream(_key(uri), compression=None) as stream:
            stream.write(data)

    def read(self, uri: str) -> bytes:
        with self._files.open_input_stream(_key(uri), compression=None) as stream:
            return stream.read()

    def delete(self, uri: str) -> None:
        kind = self._files.get_file_info(_key(uri)).type
        if kind == fs.FileType.File:
            self._files.delete_file(_key(uri))
        elif kind == fs.FileType.Directory:
            self._files.delete_dir(_key(uri))

    def files(self, folder: str) -> dict[str, int]:
        """Return the size of each object below a prefix, by the rest of its key."""
        selector = fs.FileSelector(_key(folder), allow_not_found=True, recursive=True)
        found = (info for info in self._files.get_file_info(selector) if info.is_file)
        return {info.path.removeprefix(f"{_key(folder)}/"): info.size for info in found}


def _key(uri: str) -> str:
    return uri.removeprefix("s3a://")
