import os
import sys

import pytest

from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.settings import OVERHEAD, context_settings, launch_environment


def test_embedded_spark_stays_on_loopback_and_yields_to_the_user(tmp_path, monkeypatch):
    (tmp_path / "spark-defaults.conf").write_text("# a comment\nspark.driver.memory   7g\n")
    monkeypatch.setattr(os, "environ", {"SPARK_CONF_DIR": str(tmp_path)})
    settings = context_settings({"spark.ui.enabled": "true"})
    assert settings["spark.master"] == "local[*]"
    assert settings["spark.driver.bindAddress"] == "127.0.0.1"
    assert settings["spark.ui.enabled"] == "true"
    assert "spark.driver.memory" not in settings


def test_what_spark_submit_set_is_never_overridden(monkeypatch, caplog):
    monkeypatch.setattr(os, "environ", {"PYSPARK_GATEWAY_PORT": "1"})
    fixed = {"spark.master": "yarn", "spark.log.level": "INFO"}
    monkeypatch.setattr(jvm, "submitted_settings", lambda: fixed)
    settings = context_settings({"spark.master": "local", "spark.a": "b"})
    assert settings["spark.a"] == "b"
    assert not settings.keys() & fixed.keys()
    assert "ignoring spark.master=local" in caplog.text


@pytest.mark.parametrize(
    ("fixed", "overhead"),
    [
        ({"spark.master": "yarn", "spark.executor.cores": "8"}, "8192m"),
        ({"spark.master": "k8s://host"}, "1024m"),
        ({"spark.master": "yarn", OVERHEAD: "1g"}, None),
        ({"spark.master": "yarn", "spark.executor.pyspark.memory": "1g"}, None),
        ({"spark.master": "spark://host"}, None),
    ],
)
def test_a_container_gets_room_for_a_worker_on_each_core(monkeypatch, fixed, overhead):
    monkeypatch.setattr(os, "environ", {"PYSPARK_GATEWAY_PORT": "1"})
    monkeypatch.setattr(jvm, "submitted_settings", lambda: fixed)
    assert context_settings({}).get(OVERHEAD) == overhead


@pytest.mark.parametrize(
    ("fixed", "failures"),
    [
        ({"spark.master": "k8s://host"}, "16"),
        ({"spark.master": "k8s://host", "spark.executor.instances": "1"}, "8"),
        ({"spark.master": "k8s://host", "spark.dynamicAllocation.enabled": "true"}, None),
        ({"spark.master": "yarn"}, None),
    ],
)
def test_a_task_gives_up_before_spark_ends_the_driver_for_lost_pods(monkeypatch, fixed, failures):
    monkeypatch.setattr(os, "environ", {"PYSPARK_GATEWAY_PORT": "1"})
    monkeypatch.setattr(jvm, "submitted_settings", lambda: fixed)
    assert context_settings({}).get("spark.executor.maxNumFailures") == failures


@pytest.mark.parametrize(
    ("submitted", "asked", "name"),
    [
        ("euler_tour.py", {}, "eulerstr tour out"),
        ("euler_tour.py", {"spark.app.name": "asked"}, "asked"),
        ("theirs", {}, None),
    ],
)
def test_the_job_names_an_application_that_the_user_did_not(monkeypatch, submitted, asked, name):
    monkeypatch.setattr(os, "environ", {"PYSPARK_GATEWAY_PORT": "1"})
    monkeypatch.setattr(sys, "argv", ["/opt/jobs/euler_tour.py"])
    monkeypatch.setattr(jvm, "submitted_settings", lambda: {"spark.app.name": submitted})
    assert context_settings(asked, "eulerstr tour out").get("spark.app.name") == name


def test_the_callers_environment_is_put_back(monkeypatch):
    monkeypatch.setattr(os, "environ", {"PYSPARK_PYTHON": "theirs"})
    with launch_environment({}):
        assert os.environ == {"PYSPARK_PYTHON": "theirs", "SPARK_LOCAL_IP": "127.0.0.1"}
        os.environ["SPARK_BUFFER_SIZE"] = "set by PySpark"
    assert os.environ == {"PYSPARK_PYTHON": "theirs"}
