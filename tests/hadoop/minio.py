"""Run MinIO as the S3 server, and give it users with narrow rights."""

import json
import secrets
import subprocess
from collections.abc import Sequence
from pathlib import Path

from tests.hadoop.downloads import minio_folder
from tests.hadoop.site_files import BUCKET
from tests.isolation import require_namespaces
from tests.processes import LOOPBACK

_OFFLINE = {
    "MINIO_UPDATE": "off",
    "MC_UPDATE": "off",
    "MINIO_CALLHOME_ENABLE": "off",
    "MINIO_BROWSER": "off",  # its web console would listen on every address
}


class Minio:
    def __init__(self, folder: Path, port: int, keys: tuple[str, str]) -> None:
        self._folder, self._address, self._keys = folder, f"{LOOPBACK}:{port}", keys

    def command(self, on_every_address: bool = False) -> tuple[list, dict[str, str]]:
        """Return the command that runs the server, and its whole environment."""
        server = [minio_folder() / "minio", "server", self._folder / "s3"]
        address = self._address
        if on_every_address:
            require_namespaces()
            address = address.removeprefix(LOOPBACK)
        return [*server, "--address", address], _OFFLINE | {
            "HOME": str(self._folder),
            "MINIO_ROOT_USER": self._keys[0],
            "MINIO_ROOT_PASSWORD": self._keys[1],
            "MINIO_SCANNER_SPEED": "slowest",
        }

    def add_user(self, prefixes: Sequence[str]) -> tuple[str, str]:
        """Make a user with rights on these s3a:// paths and below, and return its keys."""
        user, secret = f"user-{secrets.token_hex(4)}", secrets.token_hex(16)
        policy = self._folder / f"{user}.json"
        policy.write_text(json.dumps(_policy(prefixes)))
        self._administer("policy", "create", "here", user, policy)
        self._administer("user", "add", "here", user, secret)
        self._administer("policy", "attach", "here", user, "--user", user)
        return user, secret

    def _administer(self, *arguments: str | Path) -> None:
        client = [minio_folder() / "mc", "--config-dir", self._folder / "mc", "--quiet"]
        alias = f"http://{':'.join(self._keys)}@{self._address}"
        subprocess.run(
            [*client, "admin", *arguments],
            env=_OFFLINE | {"MC_HOST_here": alias, "HOME": str(self._folder)},
            stdout=subprocess.DEVNULL,
            check=True,
            timeout=60,
        )


def _policy(prefixes: Sequence[str]) -> dict:
    bucket = f"arn:aws:s3:::{BUCKET}"
    keys = [prefix.removeprefix(f"s3a://{BUCKET}/").rstrip("/") for prefix in prefixes]
    patterns = [key + ending for key in keys for ending in ("", "/*")]
    on_objects = ["s3:GetObject", "s3:PutObject", "s3:DeleteObject"]
    on_uploads = ["s3:AbortMultipartUpload", "s3:ListMultipartUploadParts"]
    statements = [
        {
            "Action": on_objects + on_uploads,
            "Resource": [f"{bucket}/{pattern}" for pattern in patterns],
        },
        {
            "Action": ["s3:ListBucket"],
            "Resource": [bucket],
            "Condition": {"StringLike": {"s3:prefix": patterns}},
        },
        {"Action": ["s3:ListBucketMultipartUploads"], "Resource": [bucket]},
    ]
    allowed = [statement | {"Effect": "Allow"} for statement in statements]
    return {"Version": "2012-10-17", "Statement": allowed}
