"""One tour of the user's on the secure servers, which may be submitted more than once."""

import json
from pathlib import Path

from tests.hadoop.graph import BUFFER_EDGES
from tests.hadoop.servers import Servers
from tests.hadoop.yarn import Submission
from tests.kerberos.realm import LOGIN_SECONDS, PRINCIPAL, USER, Realm

_ONE_EXECUTOR = "spark.executor.instances=1"


class Tour:
    """Its files lie in a folder of HDFS that only the user may enter. It has its own ticket."""

    job: Submission
    """The last submission."""

    def __init__(self, realm: Realm, servers: Servers, folder: Path) -> None:
        self._realm, self._servers, self.folder = realm, servers, folder
        self._jobs: list[Submission] = []
        self.root, self.ticket = f"{servers.hdfs_root}/{folder.name}", folder / "ticket"
        self.source, self.output = f"{self.root}/edges", f"{self.root}/tour"
        self.status = f"{self.root}/status/run.json"
        for path in (self.root, self.source):
            servers.hdfs.make_folder(path, permission="700", owner=USER)

    def submit_with_ticket(self, mode: str, seconds: int = LOGIN_SECONDS) -> None:
        self._realm.log_in(self.ticket, seconds)
        names = {"hdfs:///data/edges": self.source, "s3a://BUCKET/tour": self.output}
        job, conf = self._new_job(), [_ONE_EXECUTOR, f"spark.submit.deployMode={mode}"]
        job.start("YARN, with the package on every node", names, *self._options(), conf=conf)

    def submit_with_keytab(self) -> None:
        names = {"USER@REALM": PRINCIPAL, "USER.keytab": str(self._realm.keytab)}
        names |= {"hdfs:///data/edges": self.source, "hdfs:///data/tour": self.output}
        job = self._new_job()
        job.start("YARN with Kerberos", names, *self._options(), conf=[_ONE_EXECUTOR])

    def outcome(self) -> tuple[str, int | None]:
        """Return the state and the exit code of the status file."""
        is_local = not self.status.startswith("hdfs:")
        text = Path(self.status).read_bytes() if is_local else self._servers.hdfs.read(self.status)
        return json.loads(text)["state"], json.loads(text)["exit_code"]

    def close(self) -> None:
        for job in self._jobs:
            job.end()

    def _new_job(self) -> Submission:
        folder = self.folder / f"run-{len(self._jobs)}"
        self.job = Submission(self._servers, folder, ["env", f"KRB5CCNAME={self.ticket}"])
        self._jobs.append(self.job)
        return self.job

    def _options(self) -> list[str]:
        return [
            "--circuit-find=driver",
            f"--buffer-edges={BUFFER_EDGES}",
            f"--status={self.status}",
        ]
