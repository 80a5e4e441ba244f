"""Start, watch and end the processes of the test servers."""

import json
import random
import socket
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from typing import TypeVar
from urllib.request import ProxyHandler, Request, build_opener

import psutil

LOOPBACK = "127.0.0.1"
T = TypeVar("T")


def free_ports(count: int) -> list[int]:
    """Return unused ports from below the range that the system gives to outgoing connections."""
    ports = []
    for port in random.SystemRandom().sample(range(15000, 32000), 1000):
        with socket.socket() as probe, suppress(OSError):
            probe.bind((LOOPBACK, port))
            ports.append(port)
        if len(ports) == count:
            return ports
    raise OSError(f"found no {count} free ports")


def wait_for(what: str, condition: Callable[[], T], seconds: float = 180, pause: float = 0.1) -> T:
    """Return the first true value of the condition, or raise TimeoutError."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        time.sleep(pause)
    return value


def fetch(port: int, path: str, put_json: object = None) -> bytes:
    """Get a page from a server on loopback, or put JSON there, whatever http_proxy says."""
    request = Request(f"http://{LOOPBACK}:{port}{path}")
    if put_json is not None:
        request.method, request.data = "PUT", json.dumps(put_json).encode()
        request.add_header("Content-Type", "application/json")
    with build_opener(ProxyHandler({})).open(request, timeout=30) as page:
        return page.read()


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def family(process: psutil.Process) -> list[psutil.Process]:
    """Return the process and all its descendants."""
    try:
        return [process, *process.children(recursive=True)]
    except psutil.NoSuchProcess:
        return []


def kill(processes: Iterable[psutil.Process]) -> None:
    """Send SIGKILL to these processes, and wait until they have ended."""
    processes = list(processes)
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_for("killed processes to end", lambda: not any(map(is_alive, processes)), 60, 0.02)


@contextmanager
def suspended(process: psutil.Process) -> Iterator[None]:
    process.suspend()
    try:
        yield
    finally:
        process.resume()


def addresses_off_loopback(processes: Iterable[psutil.Process]) -> list[str]:
    """Return every address but loopback that these processes listen on or are connected to."""
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            for connection in process.net_connections():
                is_listening = connection.status == psutil.CONN_LISTEN
                address = connection.laddr if is_listening else connection.raddr
                if address and not ip_address(address.ip.removeprefix("::ffff:")).is_loopback:
                    found.append(f"{process.name()} {address.ip}:{address.port}")
    return found
