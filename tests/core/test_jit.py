from eulerstr_spark.core.jit import kernel
from tests.support import ENVIRONMENT, run


def test_a_kernel_runs_where_numba_has_nowhere_to_cache_it():
    namespace = {}
    exec(compile("def double(x): return 2 * x", "/no/such/folder/kernels.py", "exec"), namespace)
    assert kernel(namespace["double"])(21) == 42


def test_compiling_is_announced_once_and_a_warm_cache_needs_no_compiler(tmp_path):
    script = """
import logging, sys
import numpy as np
from eulerstr_spark.algorithm.circuit_find.union_find import unite
logging.basicConfig(level=logging.INFO)
print(unite(np.arange(3), 0, 2), "numba.np.arraymath" in sys.modules)
"""
    environment = ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold, warm = (run("python", "-c", script, env=environment) for _ in range(2))
    assert (cold.stdout, cold.stderr.count("compiling kernels")) == ("True True\n", 1)
    assert (warm.stdout, warm.stderr) == ("True False\n", "")


def test_a_numba_that_we_do_not_know_uses_its_own_cache(tmp_path):
    script = """
import numba, numpy as np
numba.version_info = numba.version_info._replace(short=(9, 0))
from eulerstr_spark.algorithm.circuit_find.union_find import unite
print(unite(np.arange(3), 0, 2), type(unite._cache).__name__, len(unite.stats.cache_hits))
"""
    environment = ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [run("python", "-c", script, env=environment).stdout for _ in range(2)]
    assert printed == ["True FunctionCache 0\n", "True FunctionCache 1\n"]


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
