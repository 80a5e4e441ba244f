"""The test's Kubernetes and its S3 server, as their administrator sees them."""

import json
import ssl
import subprocess
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

from tests.hadoop.site_files import BUCKET, S3_REGION
from tests.hadoop.stores import S3
from tests.kubernetes.node import NODE, S3_KEYS, S3_PORT, TOKEN, Node, kubernetes_folder
from tests.processes import fetch, wait_for


class Cluster:
    def __init__(self, folder: Path) -> None:
        self.node = Node(folder)
        self.s3 = S3(S3_PORT, S3_KEYS, S3_REGION)

    def up(self, image: Path) -> None:
        self.node.start(image)
        self._wait_for("the API server", lambda: self.read("/readyz"))
        self.node.start_clients()
        self._wait_for("the node", self._takes_pods)
        self._wait_for("MinIO", lambda: fetch(S3_PORT, "/minio/health/cluster") == b"")
        self.s3.make_folder(BUCKET)

    def store(self, uri: str) -> S3:
        return self.s3

    def read(self, path: str) -> str:
        """Ask the API server. To start kubectl for each question would slow the jobs down."""
        trusting = HTTPSHandler(context=ssl.create_default_context(cafile=self.node.certificate))
        request = Request(f"https://{NODE}{path}", headers={"Authorization": f"Bearer {TOKEN}"})
        with build_opener(ProxyHandler({}), trusting).open(request, timeout=60) as answer:
            return answer.read().decode(errors="replace")

    def kubectl(self, *arguments: str | Path, given: str = "") -> None:
        cache = self.node.kubeconfig.with_name("kubectl")
        flags = [f"--kubeconfig={self.node.kubeconfig}", f"--cache-dir={cache}"]
        command = [kubernetes_folder() / "kubectl", *flags, *arguments]
        subprocess.run(command, input=given, text=True, check=True, timeout=180)

    def _takes_pods(self) -> bool:
        """A new node is tainted until the controller manager has seen that it is ready."""
        return not json.loads(self.read("/api/v1/nodes/node"))["spec"].get("taints")

    def _wait_for(self, what: str, condition: Callable[[], object]) -> None:
        def holds() -> object:
            self.node.assert_alive()
            with suppress(OSError):
                return condition()

        wait_for(what, holds, pause=0.5)
