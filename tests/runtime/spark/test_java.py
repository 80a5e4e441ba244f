import pytest

from eulerstr_spark import ResourceError
from eulerstr_spark.runtime.spark.embedded import require_java


@pytest.mark.parametrize(
    ("spark_version", "java_version", "refusal"),
    [
        ("4.1.0", "1.8.0_402", "needs Java 17 to 21, and .* is Java 8"),
        ("3.5.6", "21.0.2", "needs Java 8 to 17, and .* is Java 21"),
        ("4.1.0", "broken", "does not run"),
    ],
)
def test_an_unsupported_java_is_refused(
    tmp_path, monkeypatch, spark_version, java_version, refusal
):
    java = tmp_path / "bin/java"
    java.parent.mkdir()
    java.write_text(f"#!/bin/sh\necho 'openjdk version \"{java_version}\"' >&2\n")
    java.chmod(0o755)
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(ResourceError, match=f"{refusal}.*Install Java 17"):
        require_java(spark_version)
