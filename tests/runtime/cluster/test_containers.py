"""Tasks are sized by what the executors really have."""

from types import SimpleNamespace

import pytest
from py4j.protocol import Py4JError

from eulerstr_spark.runtime.cluster import containers
from eulerstr_spark.runtime.cluster.containers import heap_for_a_task, warn_if_executors_are_small
from eulerstr_spark.runtime.spark import jvm

GB = 1 << 30


def session(master, **settings):
    """Stand in for a session of a Spark that no longer has the private store of executors."""

    def refuse():
        raise Py4JError("Method sc([]) does not exist")

    conf = {f"spark.executor.{name}": value for name, value in settings.items()}
    context = SimpleNamespace(master=master, _jsc=SimpleNamespace(sc=refuse))
    return SimpleNamespace(conf=conf, sparkContext=context)


def test_the_cores_that_an_executor_has_count_though_no_setting_names_them(monkeypatch):
    monkeypatch.setattr(jvm, "executor_cores", lambda spark: 8)
    assert heap_for_a_task(session("spark://master:7077", memory="2g")) == GB // 4


def test_the_setting_serves_if_spark_does_not_tell_the_cores():
    assert heap_for_a_task(session("yarn", memory="2g", cores="16")) == GB // 8


@pytest.mark.parametrize(
    ("master", "settings", "is_small"),
    [
        ("yarn", {"cores": "8", "memoryOverhead": "1g"}, True),
        ("yarn", {"cores": "8", "memoryOverhead": "8192"}, False),
        ("k8s://api", {"cores": "8", "memory": "4g"}, True),
        ("k8s://api", {"cores": "8", "memory": "24g"}, False),
        ("spark://master:7077", {"cores": "8"}, False),
    ],
)
def test_a_container_that_is_too_small_is_named_with_its_cure(caplog, master, settings, is_small):
    warn_if_executors_are_small(session(master, **settings), GB)
    assert ("--conf spark.executor.memoryOverhead=8192m" in caplog.text) == is_small


@pytest.mark.parametrize(("cgroup", "is_told"), [(6 * GB, False), (64 * GB, True)])
def test_the_drivers_limit_comes_from_its_settings_unless_a_cgroup_has_it(
    monkeypatch, cgroup, is_told
):
    monkeypatch.setattr(containers, "container_bytes", lambda: cgroup)
    spark = session("k8s://api")
    spark.conf |= {"spark.submit.deployMode": "cluster", "spark.driver.memoryOverhead": "5g"}
    assert (containers.driver_memory_limit(spark) is not None) == is_told
