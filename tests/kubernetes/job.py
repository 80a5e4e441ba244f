"""A job on Kubernetes, with a namespace and an S3 folder of its own, as a test sees it."""

import json
import re
import subprocess
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from urllib.error import HTTPError

import yaml

from tests.hadoop.site_files import BUCKET, S3_REGION
from tests.kubernetes.cluster import Cluster
from tests.kubernetes.node import IMAGE, LOGS, NODE, S3_KEYS, S3_PORT
from tests.processes import wait_for
from tests.recipes import recipe
from tests.support import ENVIRONMENT, ROOT, SHORT_LIVED_JVM

TIMEOUT_SECONDS = 600  # ends a hang; no healthy step comes near it
MANIFESTS = ROOT / "conf" / "kubernetes"
UID = 54321  # The image knows no such user.

# These are a site's own: where S3 is, and how two cores hold three pods.
_SITE = [
    f"spark.hadoop.fs.s3a.endpoint=http://{NODE}:{S3_PORT}",
    f"spark.hadoop.fs.s3a.endpoint.region={S3_REGION}",
    "spark.hadoop.fs.s3a.path.style.access=true",
    "spark.kubernetes.container.image.pullPolicy=Never",
    *(f"spark.kubernetes.{jvm}.request.cores=300m" for jvm in ("driver", "executor")),
    *(f"spark.{jvm}.extraJavaOptions={SHORT_LIVED_JVM}" for jvm in ("driver", "executor")),
    "spark.locality.wait=0",
    "spark.shuffle.io.retryWait=1s",
    "spark.shuffle.io.connectionCreationTimeout=5s",  # A deleted pod's address does not answer.
]
_SECRET = {
    "AWS_ACCESS_KEY_ID": S3_KEYS[0],
    "AWS_SECRET_ACCESS_KEY": S3_KEYS[1],
    "AWS_EC2_METADATA_DISABLED": "true",
}


class Job:
    def __init__(self, cluster: Cluster, scratch: Path) -> None:
        self._cluster, self._scratch = cluster, scratch
        self._submit: subprocess.Popen | None = None
        self._namespace = f"test-{uuid.uuid4().hex[:8]}"
        self.root = f"s3a://{BUCKET}/{self._namespace}"
        self.input, self.output = f"{self.root}/edges", f"{self.root}/tour"
        self.status_file = f"{self.root}/status.json"
        self.kubectl("create", "namespace", self._namespace)
        level = "pod-security.kubernetes.io/enforce=restricted"
        self.kubectl("label", "namespace", self._namespace, level)
        self.kubectl("apply", "--filename", MANIFESTS / "account.yaml")
        keys = [f"--from-literal={name}={value}" for name, value in _SECRET.items()]
        self.kubectl("create", "secret", "generic", "eulerstr-storage", *keys)

    def start(self, heading: str, *options: str, conf: Sequence[str] = ()) -> None:
        """Run a recipe of docs/cluster.md. The settings of ``conf`` replace the recipe's."""
        template = yaml.safe_load((MANIFESTS / "pod.yaml").read_text())
        template["spec"]["securityContext"]["runAsUser"] = UID
        (self._scratch / "conf/kubernetes").mkdir(parents=True)
        (self._scratch / "conf/kubernetes/pod.yaml").write_text(yaml.safe_dump(template))
        image = "spark.kubernetes.container.image"
        names = {
            "k8s://https://API_SERVER:6443": f"k8s://https://{NODE}:443",
            f"{image}=IMAGE": f"{image}={IMAGE}",
            "s3a://BUCKET/edges": self.input,
            "s3a://BUCKET/tour": self.output,
        }
        words = recipe(heading, names, [*_SITE, f"spark.kubernetes.namespace={self._namespace}"])
        script = words.index(self.input) - 1
        words[script:script] = [f"--conf={setting}" for setting in conf]
        command = [*words, f"--status={self.status_file}", *options]
        variables = {"KUBECONFIG": str(self._cluster.node.kubeconfig)}
        variables |= {"SPARK_SUBMIT_OPTS": SHORT_LIVED_JVM}
        with open(self._scratch / "log", "w") as log:
            self._submit = subprocess.Popen(
                command, cwd=self._scratch, env=ENVIRONMENT | variables, stdout=log, stderr=log
            )

    def schedule(self, *options: str, conf: Sequence[str] = ()) -> None:
        """Apply the shipped CronJob, and make its Job now."""
        text = (MANIFESTS / "cronjob.yaml").read_text()
        cronjob = yaml.safe_load(text.replace("IMAGE", IMAGE).replace("s3a://BUCKET", self.root))
        cronjob["spec"]["suspend"] = True  # The test might run at the scheduled hour.
        pod = cronjob["spec"]["jobTemplate"]["spec"]["template"]["spec"]
        pod["securityContext"]["runAsUser"] = UID
        words = pod["containers"][0]["args"]
        script = words.index(self.input) - 1
        words[script:script] = [f"--conf={setting}" for setting in (*_SITE, *conf)]
        words += options
        self.kubectl("apply", "--filename", "-", given=json.dumps(cronjob))
        self.kubectl("create", "job", "now", "--from=cronjob/eulerstr-tour")

    def end(self) -> None:
        """Keep the drivers' logs, and remove whatever is left of the run."""
        (LOGS / f"{self._scratch.name}.log").write_text(self.logs())
        if self._submit is not None:
            self._submit.kill()
            self._submit.wait(60)
        self.kubectl("delete", "jobs,pods", "--all", "--grace-period=1")

    def kubectl(self, *arguments: str | Path, given: str = "") -> None:
        self._cluster.kubectl(f"--namespace={self._namespace}", *arguments, given=given)

    def pods(self, label: str) -> dict[str, dict]:
        path = f"/api/v1/namespaces/{self._namespace}/pods?labelSelector={label}"
        return {
            pod["metadata"]["name"]: pod for pod in json.loads(self._cluster.read(path))["items"]
        }

    def drivers(self) -> dict[str, dict]:
        return self.pods("spark-role!=executor")

    def executors(self) -> dict[str, dict]:
        return self.pods("spark-role=executor")

    def logs(self) -> str:
        """Return what spark-submit has printed, and then each driver."""
        printed = [(self._scratch / "log").read_text()] if self._submit else []
        for name in self.drivers():
            with suppress(HTTPError):  # Its container has not started, or is gone.
                path = f"/api/v1/namespaces/{self._namespace}/pods/{name}/log"
                printed.append(self._cluster.read(path))
        return "".join(printed)

    def wait_for_line(self, pattern: str) -> None:
        """Wait for a line of the job's own, which begins with the time and has no date."""
        line = re.compile(rf"^\d\d:\d\d:\d\d .*{pattern}", re.MULTILINE)

        def is_there() -> bool:
            has_ended, logs = self._has_ended(), self.logs()
            assert line.search(logs) or not has_ended, logs
            return bool(line.search(logs))

        wait_for(f"a line with {pattern!r}", is_there, TIMEOUT_SECONDS, 0.5)

    def wait(self) -> dict:
        """Wait for spark-submit or the Job to end, and return how the one driver left has ended."""
        wait_for("the job to end", self._has_ended, TIMEOUT_SECONDS, 1)
        drivers = self.drivers()
        assert len(drivers) == 1, self.logs()
        [pod] = drivers.values()
        return pod["status"]["containerStatuses"][0]["state"]["terminated"]

    def conditions(self) -> dict[str, str]:
        """Return the reason for each condition of the CronJob's Job."""
        job = json.loads(
            self._cluster.read(f"/apis/batch/v1/namespaces/{self._namespace}/jobs/now")
        )
        return {one["type"]: one.get("reason") for one in job["status"].get("conditions", [])}

    def status(self) -> dict:
        return json.loads(self._cluster.s3.read(self.status_file))

    def files(self) -> set[str]:
        """Return the top folders and files of the job's S3 folder that hold anything."""
        return {name.partition("/")[0] for name in self._cluster.s3.files(self.root)}

    def _has_ended(self) -> bool:
        if self._submit is not None:
            return self._submit.poll() is not None
        return not self.conditions().keys().isdisjoint(["Complete", "Failed"])
