from types import SimpleNamespace

import pytest

from eulerstr_spark.runtime.storage.hadoop import HadoopLocation, failure_kind
from eulerstr_spark.runtime.storage.location import StorageError

DENIED = "org.apache.hadoop.security.AccessControlException: "
CLOUD = "java.nio.file.AccessDeniedException: "
ABFS = CLOUD + 'Operation failed: "{}", {}, HEAD, https://account/container/edges'
WASB = "org.apache.hadoop.fs.azure.AzureException: com.microsoft.azure.storage.StorageException: "
NO_LOGIN = "Server failed to authenticate the request. Make sure the value of Authorization"
NO_RIGHT = "This request is not authorized to perform this operation using this permission."
GOOGLE = "java.io.IOException: Error accessing gs://b/k\nCaused by: GoogleJsonResponseException: "


@pytest.mark.parametrize(
    ("trace", "kind"),
    [
        (DENIED + "Permission denied: user=a, access=READ", PermissionError),
        ("java.nio.file.AccessDeniedException: s3a://b/k\nCaused by: S3Exception", PermissionError),
        (DENIED + "Client cannot authenticate via:[TOKEN, KERBEROS]", StorageError),
        (DENIED + "SIMPLE authentication is not enabled. Available:[TOKEN]", StorageError),
        ("java.nio.file.AccessDeniedException: s3a://b/k: ExpiredToken", StorageError),
        ("java.io.FileNotFoundException: /x\n\tat a.SaslException.b(c)", FileNotFoundError),
        (ABFS.format(NO_LOGIN, 403), StorageError),
        (ABFS.format("Unauthorized", 401), StorageError),
        (ABFS.format("Forbidden", 403) + ", AuthenticationFailed, ", StorageError),
        (CLOUD + "HTTP Error 401; url='https://login/token' AADToken: failed", StorageError),
        (ABFS.format(NO_RIGHT, 403), PermissionError),
        (WASB + NO_LOGIN, StorageError),
        (WASB + NO_RIGHT, PermissionError),
        (CLOUD + "The security token included in the request is expired", StorageError),
        (CLOUD + "s3a://b/k: Unauthorized (Service: S3, Status Code: 401)", StorageError),
        (CLOUD + "s3a://b/401/k: Forbidden (Service: S3, Status Code: 403)", PermissionError),
        (GOOGLE + "401 Unauthorized\nInvalid Credentials", StorageError),
        (GOOGLE + "403 Forbidden\na does not have storage.objects.get access", PermissionError),
        ("java.net.ConnectException: Connection refused", StorageError),
    ],
)
def test_a_login_that_has_expired_is_not_a_missing_right(trace, kind):
    assert failure_kind(trace) is kind


@pytest.mark.spark
def test_a_folder_that_is_listed_twice_gives_its_files_once(spark, tmp_path):
    (tmp_path / "day=1").mkdir()
    (tmp_path / "day=1" / "edges.csv").touch()
    folder = HadoopLocation(spark, tmp_path.as_uri())
    listed = folder._files.listStatus
    folder._files = SimpleNamespace(listStatus=lambda path: 2 * [*listed(path)])

    assert [file.name for file in folder.data_files()] == ["edges.csv"]
