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


def test_a_program_compiles_its_own_functions_unannounced_even_if_they_have_no_module():
    script = """
import logging, numba
import eulerstr_spark.core.jit
logging.basicConfig(level=logging.INFO)
print(numba.njit(eval("lambda x: 2 * x", {}))(21))
"""
    result = run("python", "-c", script)
    assert (result.stdout, result.stderr) == ("42\n", "")
