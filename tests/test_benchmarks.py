from benchmarks.repeats import interleaved


def test_cases_take_turns_and_a_long_or_failing_one_runs_once():
    times = {"short": iter([9, 1, 2]), "long": iter([301]), "other": iter([5, 6, 4])}
    order = []

    def run(name, is_repeat):
        order.append((name, is_repeat))
        if name == "failing":
            return None
        seconds = next(times[name])
        return {"seconds": seconds, "peak_bytes": 10 * seconds, "driver_bytes": 1}

    results = dict(interleaved(["short", "long", "failing", "other"], 3, run))
    assert order[4:] == [("short", True), ("other", True)] * 2
    assert {name: run["seconds"] for name, run in results.items()} == {
        "short": 2,
        "long": 301,
        "other": 5,
    }
    assert (results["short"]["all_seconds"], results["short"]["peak_bytes"]) == ([9, 1, 2], 90)
