import os

from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.settings import session_settings


def test_embedded_spark_stays_on_loopback_and_yields_to_the_user(tmp_path, monkeypatch):
    (tmp_path / "spark-defaults.conf").write_text("# a comment\nspark.driver.memory   7g\n")
    monkeypatch.setattr(os, "environ", {"SPARK_CONF_DIR": str(tmp_path)})
    settings = session_settings({"spark.ui.enabled": "true"})
    assert settings["spark.master"] == "local[*]"
    assert settings["spark.driver.bindAddress"] == "127.0.0.1"
    assert settings["spark.ui.enabled"] == "true"
    assert "spark.driver.memory" not in settings


def test_what_spark_submit_set_is_never_overridden(monkeypatch, caplog):
    monkeypatch.setattr(os, "environ", {"PYSPARK_GATEWAY_PORT": "1"})
    fixed = {"spark.master": "yarn", "spark.log.level": "INFO"}
    monkeypatch.setattr(jvm, "submitted_settings", lambda: fixed)
    assert session_settings({"spark.master": "local", "spark.a": "b"}) == {"spark.a": "b"}
    assert "ignoring spark.master=local" in caplog.text
