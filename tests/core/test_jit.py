import ast
import shutil
from importlib import import_module

import numba
import pytest

from eulerstr_spark import generate
from eulerstr_spark.core.jit import NEWEST_KNOWN_NUMBA, kernel
from tests.support import ENVIRONMENT, ROOT, run


def test_a_change_to_a_kernel_reaches_its_callers_in_other_files(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "eulerstr_spark", tmp_path / "eulerstr_spark", ignore=ignored)
    script = """
import numpy as np
from eulerstr_spark.core.hashing import owners
print(owners(np.arange(9), 1000))
"""
    environment = ENVIRONMENT | {"PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": ""}

    def owners():
        return run("python", "-c", script, env=environment, cwd=tmp_path, check=True).stdout

    before, jit = owners(), package / "core/jit.py"
    assert [*package.rglob("*_owners*.nbi")]
    jit.write_text(jit.read_text().replace("0xBF58476D1CE4E5B9", "0xBF58476D1CE4E5B7"))
    assert owners() != before


def test_kernels_read_only_constants_that_their_digest_covers():
    sources = {path: path.read_text() for path in (ROOT / "eulerstr_spark").rglob("*.py")}
    covered = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(source)
        for path, source in sources.items()
        if "\n@kernel\n" in source
    }
    assert len(covered) > 20
    for name, tree in covered.items():
        uncovered = {
            alias.asname or alias.name
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("eulerstr_spark")
            for alias in node.names
            if not {node.module, f"{node.module}.{alias.name}"} & covered.keys()
        }
        for node in tree.body:  # A constant may be made of imported ones.
            if isinstance(node, ast.Assign) and names_in(node.value) & uncovered:
                uncovered |= {one for target in node.targets for one in names_in(target)}
        for value in vars(import_module(name)).values():
            if hasattr(value, "py_func") and value.py_func.__module__ == name:
                assert not uncovered & set(value.py_func.__code__.co_names), value


def names_in(tree):
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def test_a_kernel_runs_where_numba_has_nowhere_to_cache_it():
    namespace = {}
    exec(compile("def double(x): return 2 * x", "/no/such/folder/kernels.py", "exec"), namespace)
    assert kernel(namespace["double"])(21) == 42


def test_a_warm_cache_is_used_and_in_a_known_numba_needs_no_compiler(tmp_path):
    script = """
import logging, sys
import numpy as np
from eulerstr_spark.core.union_find import unite
logging.basicConfig(level=logging.INFO)
print(unite(np.arange(3), 0, 2), len(unite.stats.cache_hits), "numba.np.arraymath" in sys.modules)
"""
    environment = ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold, warm = (run("python", "-c", script, env=environment) for _ in range(2))
    is_known = numba.version_info.short <= NEWEST_KNOWN_NUMBA
    assert (cold.stdout, cold.stderr.count("compiling kernels")) == ("True 0 True\n", is_known)
    assert (warm.stdout, warm.stderr) == (f"True 1 {not is_known}\n", "")


def test_a_numba_that_we_do_not_know_uses_its_own_cache(tmp_path):
    script = """
import numba, numpy as np
numba.version_info = numba.version_info._replace(short=(9, 0))
from eulerstr_spark.core.union_find import unite
print(unite(np.arange(3), 0, 2), len(unite.stats.cache_hits))
"""
    environment = ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [run("python", "-c", script, env=environment).stdout for _ in range(2)]
    assert printed == ["True 0\n", "True 1\n"]


def test_workers_share_a_cache_where_neither_package_nor_home_can_be_written(tmp_path):
    (tmp_path / "__pycache__").touch()  # Not even root can make a folder of a file.
    (tmp_path / "kernels.py").write_text(
        "from eulerstr_spark.core.jit import kernel\n@kernel\ndef double(x): return 2 * x"
    )
    script = "from kernels import double; print(double(21), len(double.stats.cache_hits))"
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), "/dev/null")
    environment = ENVIRONMENT | nowhere | {"TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    printed = [run("python", "-c", script, env=environment, cwd=tmp_path).stdout for _ in range(2)]
    assert printed == ["42 0\n", "42 1\n"]


@pytest.mark.process
def test_a_compiled_package_that_is_moved_and_read_only_compiles_nothing(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "eulerstr_spark", tmp_path / "built/eulerstr_spark", ignore=ignored)
    environment = ENVIRONMENT | {"NUMBA_CACHE_DIR": "", "NUMBA_CPU_NAME": "generic"}
    run(
        "python",
        "-m",
        "eulerstr_spark",
        "compile",
        env=environment,
        cwd=tmp_path / "built",
        check=True,
    )
    moved = (tmp_path / "built").rename(tmp_path / "moved")
    for shape, ids in (("random", "dense"), ("hubs", "sparse"), ("triangles", "text")):
        generate(shape, moved / f"{ids}.csv", edges=30_000, ids=ids)
    script = f"""
import gc, numba
from eulerstr_spark import eulertigs, tour
for ids in ("dense", "sparse", "text"):
    for find in ("driver", "executors"):
        for directed in (False, True):
            options = dict(circuit_find=find, directed=directed, buffer_edges=7000, engine="local")
            tour(ids + ".csv", "tour", overwrite=True, **options)
eulertigs({str(ROOT / "examples/genome.fa")!r}, "tigs.fa", k=21)
kernels = [one for one in gc.get_objects() if type(one) is numba.core.registry.CPUDispatcher]
print([(one.__name__, *one.stats.cache_misses) for one in kernels if one.stats.cache_misses])
print(sum(len(one.stats.cache_hits) for one in kernels) > 30)
"""
    # Another folder for the cache stands for a package that its user cannot write.
    environment["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    assert run("python", "-c", script, env=environment, cwd=moved).stdout == "[]\nTrue\n"
