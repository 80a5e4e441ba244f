"""An exception without a message is reported with the place where it arose."""

import pytest

from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.runtime.spark import jvm, session


@pytest.mark.spark
def test_a_bare_exception_of_the_jvm_names_its_frames(spark):
    with pytest.raises(jvm.SPARK_FAILURES) as raised:
        jvm.java_class("org.apache.hadoop.util.Preconditions").checkState(False)
    assert jvm.root_cause(raised.value).startswith(
        "java.lang.IllegalStateException at org.apache.hadoop.util.Preconditions.checkState("
    )


def test_a_bare_cause_names_its_own_frames_and_passes_over_those_of_the_jdk():
    trace = (
        "An error occurred while calling None.JavaSparkContext.\n"
        ": java.lang.RuntimeException: java.lang.NullPointerException\n\tat a.Outer.run(Outer:1)\n"
        "Caused by: java.lang.NullPointerException\n"
        "\tat java.base/java.util.Objects.requireNonNull(Objects:2)\n"
        "\tat a.Inner.open(Inner:3)\n\tat a.Inner.start(Inner:4)\n\t... 9 more\n"
    )
    assert jvm.root_cause(Exception(trace)) == (
        "java.lang.NullPointerException at a.Inner.open(Inner:3), from a.Inner.start(Inner:4)"
    )


def test_a_start_that_fails_without_a_message_says_where(monkeypatch):
    def read_settings(provider):
        raise KeyError

    monkeypatch.setattr(session, "_active_session", lambda: None)
    monkeypatch.setattr(jvm, "has_gateway", lambda: True)
    monkeypatch.setattr(session.SparkProvider, "_create", read_settings)
    expected = r"Spark did not start: KeyError at read_settings\(test_causes.py:\d+\)"
    with session.spark_scope() as provider, pytest.raises(ResourceError, match=expected):
        provider.get()


@pytest.mark.parametrize(
    ("cause", "is_login"),
    [
        ("AccessControlException: Client cannot authenticate via:[TOKEN, KERBEROS]", True),
        ("RemoteException(token.SecretManager$InvalidToken): Token  has expired", True),
        ("AccessControlException: Permission denied: user=analyst, access=READ", False),
        ("AccessDeniedException: s3a://b/k: ExpiredToken", False),
    ],
)
def test_only_a_failed_kerberos_login_gets_that_advice(cause, is_login):
    trace = f"An error occurred while calling o1.open.\n: {cause}\n\tat a.Client.call(Client:1)\n"
    assert jvm.root_cause(Exception(trace)) == cause + f". {jvm.LOGIN_ADVICE}" * is_login
