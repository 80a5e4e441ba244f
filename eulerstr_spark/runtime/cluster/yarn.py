"""Tell YARN why a driver in cluster mode has failed, and when another attempt is pointless.

Spark reports only that Python's exit code was not 0, and lets YARN start the driver again. The
driver's JVM is the application master, so it may end the application through YARN's own protocol.
"""

import os
import re
import time
from contextlib import suppress
from typing import Any

from py4j.protocol import Py4JJavaError

from eulerstr_spark.core.progress import log
from eulerstr_spark.core.threads import in_background
from eulerstr_spark.runtime.spark import jvm

ANSWER_SECONDS = 60
_MOST_CHARACTERS = 8000  # The ResourceManager stores the reason with the application.


def fail_application(reason: str, may_retry: bool) -> None:
    """End the application with this reason, unless a retry may help and an attempt is left.

    YARN may kill the driver from then on, so this must be the last thing that it does.
    """

    def fail() -> None:
        try:
            _fail(reason[:_MOST_CHARACTERS], may_retry)
        except Exception as error:  # Spark still reports the failure, without its reason.
            log.warning("YARN did not take the reason: %s", jvm.root_cause(error))

    in_background(fail).join(ANSWER_SECONDS)


def _fail(reason: str, may_retry: bool) -> None:
    settings = jvm.submitted_settings()
    # A launcher such as Oozie runs spark-submit in a container of its own application.
    if settings.get("spark.submit.deployMode") != "cluster" or "spark.yarn.app.id" not in settings:
        return
    hadoop = _yarn_class("conf.YarnConfiguration")()
    for key, value in settings.items():
        if key.startswith("spark.hadoop."):
            hadoop.set(key.removeprefix("spark.hadoop."), value)
    container = _yarn_class("api.records.ContainerId").fromString(os.environ["CONTAINER_ID"])
    attempt = container.getApplicationAttemptId().getAttemptId()
    allowed = hadoop.getInt("yarn.resourcemanager.am.max-attempts", 2)
    if jvm.LOGIN_ADVICE in reason and "spark.kerberos.keytab" not in settings:
        may_retry = False  # Every attempt gets the tokens with which the job was submitted.
    if may_retry and attempt < min(
        allowed, int(settings.get("spark.yarn.maxAppAttempts", allowed))
    ):
        return
    _unregister(hadoop, reason, _history_page(settings, hadoop, attempt))
    if settings.get("spark.yarn.preserve.staging.files", "").lower() != "true":
        # Spark removes this folder only after what it takes for the last attempt.
        staging = jvm.java_class("org.apache.hadoop.fs.Path")(os.environ["SPARK_YARN_STAGING_DIR"])
        with suppress(Py4JJavaError):  # A spark-submit that has waited removes it too.
            staging.getFileSystem(hadoop).delete(staging, True)


def _unregister(hadoop: Any, reason: str, history_page: str) -> None:
    protocol = _yarn_class("api.ApplicationMasterProtocol")._java_lang_class
    manager = _yarn_class("client.ClientRMProxy").createRMProxy(hadoop, protocol)
    failed = _yarn_class("api.records.FinalApplicationStatus").FAILED
    finishing = _yarn_class("api.protocolrecords.FinishApplicationMasterRequest")
    request = finishing.newInstance(failed, reason, history_page)
    try:
        manager.finishApplicationMaster(request)
    except Py4JJavaError as error:
        if "ApplicationMasterNotRegisteredException" not in str(error):
            raise
        # Spark registers once its context is up, which is after the arguments are read.
        registering = _yarn_class("api.protocolrecords.RegisterApplicationMasterRequest")
        manager.registerApplicationMaster(registering.newInstance(os.environ["NM_HOST"], -1, ""))
    # The protocol asks for repeats until the ResourceManager has stored the outcome.
    while not manager.finishApplicationMaster(request).getIsUnregistered():
        time.sleep(0.1)


def _history_page(settings: dict[str, str], hadoop: Any, attempt: int) -> str:
    """Return the link to Spark's history server that Spark itself would have left with YARN."""
    address = settings.get("spark.yarn.historyServer.address")
    if not address:
        return ""
    address = re.sub(r"\$\{hadoopconf-(.+?)}", lambda key: hadoop.get(key[1], key[0]), address)
    return f"{address}/history/{settings['spark.yarn.app.id']}/{attempt}"


def _yarn_class(name: str) -> Any:
    return jvm.java_class(f"org.apache.hadoop.yarn.{name}")
