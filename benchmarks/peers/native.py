"""Build and call the C and C++ peers."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np


class NotInstalled(Exception):
    pass


def build(name: str, folder: Path) -> Path:
    """Compile ``name.cpp`` for this processor, against the library of that name."""
    library, source = folder / f"{name}.so", Path(__file__).with_name(f"{name}.cpp")
    try:
        flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", name], text=True)
        compiler = ["g++", "-O3", "-march=native", "-DNDEBUG", "-shared", "-fPIC"]
        subprocess.run([*compiler, source, "-o", library, *flags.split()], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise NotInstalled(f"needs g++, pkg-config and lib{name}-dev") from error
    return library


def build_program(name: str, folder: Path) -> Path:
    """Compile ``name.cpp``, which needs no library, for this processor."""
    program, source = folder / name, Path(__file__).with_name(f"{name}.cpp")
    try:
        subprocess.run(["g++", "-O3", "-march=native", source, "-o", program], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise NotInstalled("needs g++") from error
    return program


def version(name: str) -> str:
    return subprocess.check_output(["pkg-config", "--modversion", name], text=True).strip()


def circuit(library: str, src: np.ndarray, dst: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order, visits = np.empty(len(src), np.int32), np.empty(len(src) + 1, np.int32)
    function = ctypes.CDLL(library).euler_circuit
    function.argtypes = [ctypes.c_int32] * 2 + [np.ctypeslib.ndpointer(np.int32, flags="C")] * 4
    if function(max(src.max(), dst.max()) + 1, len(src), src, dst, order, visits):
        raise ValueError("the graph has no Euler circuit")
    return order, visits
