"""Say what to install, rather than let Spark's launcher fail."""

import os
import re
import shutil
import subprocess

from eulerstr_spark.core.errors import ResourceError

ANSWER_SECONDS = 60
_INSTALL = (
    "Install Java 17 (Debian and Ubuntu: apt install openjdk-17-jre-headless; macOS: "
    "brew install openjdk@17), and set JAVA_HOME to it if it is not the `java` on PATH."
)


def require_java(spark_version: str) -> None:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if java is None:
        place = f"JAVA_HOME ({home}) holds no bin/java" if home else "there is no `java` on PATH"
        raise ResourceError(f"Spark needs Java, and {place}. {_INSTALL}")
    try:
        command = [java, "-version"]
        answer = subprocess.run(command, capture_output=True, text=True, timeout=ANSWER_SECONDS)
    except subprocess.TimeoutExpired:
        raise ResourceError(f"`{java} -version` gave no answer in {ANSWER_SECONDS} s") from None
    found = re.search(r'version "(?:1\.)?(\d+)', answer.stderr + answer.stdout)
    if found is None:
        raise ResourceError(f"Spark needs Java, and {java} does not run. {_INSTALL}")
    oldest, newest = _supported(spark_version)
    if not oldest <= int(found[1]) <= newest:
        raise ResourceError(
            f"Spark {spark_version} needs Java {oldest} to {newest}, "
            f"and {java} is Java {found[1]}. {_INSTALL}"
        )


def _supported(spark_version: str) -> tuple[int, int]:
    release = tuple(int(part) for part in spark_version.split(".")[:2])
    return (8, 17) if release < (4, 0) else (17, 21) if release < (4, 2) else (17, 25)
