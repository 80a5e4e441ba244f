from eulerstr_spark.core.jit import kernel


def test_a_kernel_runs_where_numba_has_nowhere_to_cache_it():
    namespace = {}
    exec(compile("def double(x): return 2 * x", "/no/such/folder/kernels.py", "exec"), namespace)
    assert kernel(namespace["double"])(21) == 42
