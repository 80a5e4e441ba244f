import pytest

from eulerstr_spark.runtime.storage.hadoop import failure_kind
from eulerstr_spark.runtime.storage.location import StorageError

DENIED = "org.apache.hadoop.security.AccessControlException: "


@pytest.mark.parametrize(
    ("trace", "kind"),
    [
        (DENIED + "Permission denied: user=a, access=READ", PermissionError),
        ("java.nio.file.AccessDeniedException: s3a://b/k\nCaused by: S3Exception", PermissionError),
        (DENIED + "Client cannot authenticate via:[TOKEN, KERBEROS]", StorageError),
        (DENIED + "SIMPLE authentication is not enabled. Available:[TOKEN]", StorageError),
        ("java.nio.file.AccessDeniedException: s3a://b/k: ExpiredToken", StorageError),
        ("java.io.FileNotFoundException: /x\n\tat a.SaslException.b(c)", FileNotFoundError),
        ("java.net.ConnectException: Connection refused", StorageError),
    ],
)
def test_a_login_that_has_expired_is_not_a_missing_right(trace, kind):
    assert failure_kind(trace) is kind
