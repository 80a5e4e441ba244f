"""A proxy in front of the S3 server, which delays requests, counts them, and can cut them off."""

import socket
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.client import parse_headers
from io import BufferedReader, BytesIO
from urllib.parse import parse_qs, unquote, urlsplit

from tests.processes import LOOPBACK


@dataclass
class Request:
    """One request to S3. A listing has the method LIST, and a copy has the method COPY."""

    method: str
    key: str  # without the bucket; the prefix, for a listing
    uploaded: int = 0  # the bytes of the request's body
    downloaded: int = 0  # the bytes of the response, with its headers


class S3Proxy:
    """Passes requests on byte for byte, so that their signatures stay valid."""

    def __init__(self, s3_port: int, delay_seconds: float = 0) -> None:
        self.delay_seconds = delay_seconds
        self.requests: list[Request] = []
        self.dropped = 0  # the requests that met an outage, or a server that was down
        self._s3_port = s3_port
        self._is_cut = False
        self._sockets: set[socket.socket] = set()
        self._listener = socket.create_server((LOOPBACK, 0), backlog=256)
        self.endpoint = f"http://{LOOPBACK}:{self._listener.getsockname()[1]}"
        self.spark_conf = {"spark.hadoop.fs.s3a.endpoint": self.endpoint}
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self) -> "S3Proxy":
        return self

    def __exit__(self, *_: object) -> None:
        _close(self._listener, *self._sockets)

    def counts(self, key_part: str = "") -> Counter[str]:
        """Count the requests whose key has this text in it, by method."""
        return Counter(request.method for request in self.requests if key_part in request.key)

    @contextmanager
    def outage(self) -> Iterator[None]:
        """Break every open connection, and drop every request until the block ends."""
        self._is_cut = True
        _close(*self._sockets)
        try:
            yield
        finally:
            self._is_cut = False

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        server = socket.socket()
        self._sockets.update((client, server))
        # A connection has one request under way at a time, so a response belongs to the last.
        latest = [Request("", "")]
        with suppress(OSError, ValueError), client.makefile("rb") as reader:
            is_down = server.connect_ex((LOOPBACK, self._s3_port)) != 0
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if not is_down:
                threading.Thread(
                    target=_respond, args=[server, client, latest], daemon=True
                ).start()
            while head := _read_head(reader):
                if is_down or self._is_cut:
                    self.dropped += 1
                    break
                first_line, _, rest = head.partition(b"\r\n")
                headers = parse_headers(BytesIO(rest))
                latest[0] = request = _describe(first_line, "x-amz-copy-source" in headers)
                self.requests.append(request)
                time.sleep(self.delay_seconds)
                server.sendall(head)
                if headers["Transfer-Encoding"] == "chunked":
                    request.uploaded = _pass_chunks(reader, server)
                else:
                    request.uploaded = _pass(reader, server, int(headers["Content-Length"] or 0))
        _close(client, server)
        self._sockets.difference_update((client, server))


def _describe(first_line: bytes, is_copy: bool) -> Request:
    method, target, _ = first_line.decode().split()
    url = urlsplit(target)
    key = unquote(url.path).lstrip("/").partition("/")[2]
    if method == "GET" and not key:
        return Request("LIST", parse_qs(url.query).get("prefix", [""])[0])
    return Request("COPY" if is_copy else method, key)


def _read_head(reader: BufferedReader) -> bytes:
    """Read lines up to and with the first empty one. Return nothing if the client has gone."""
    head = b""
    while line := reader.readline():
        head += line
        if line == b"\r\n":
            return head
    return b""


def _pass(reader: BufferedReader, server: socket.socket, size: int) -> int:
    left = size
    while left and (block := reader.read1(min(left, 1 << 20))):
        server.sendall(block)
        left -= len(block)
    return size - left


def _pass_chunks(reader: BufferedReader, server: socket.socket) -> int:
    total = 0
    while True:
        line = reader.readline()
        server.sendall(line)
        size = int(line.partition(b";")[0], 16)
        if size == 0:
            server.sendall(_read_head(reader))
            return total
        total += _pass(reader, server, size + 2) - 2


def _respond(server: socket.socket, client: socket.socket, latest: list[Request]) -> None:
    with suppress(OSError):
        while block := server.recv(1 << 20):
            latest[0].downloaded += len(block)
            client.sendall(block)
    _close(client, server)


def _close(*sockets: socket.socket) -> None:
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)  # this wakes a thread that waits on the socket
        each.close()
