"""One set of real servers on loopback: HDFS, YARN and MinIO.

All that is known of a set lies in its folder, so any process can stop or restart its servers.
"""

import json
import os
import secrets
import shutil
import subprocess
import venv
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import psutil

from tests.hadoop import downloads, site_files
from tests.hadoop.minio import Minio
from tests.hadoop.site_files import PLAIN_SITE, Site
from tests.hadoop.stores import S3, Hdfs
from tests.processes import family, fetch, free_ports, is_alive, kill, wait_for

DEFAULT_FOLDER = Path(__file__).parents[2] / "out" / "hadoop"

# The daemons of each JVM. The second DataNode has its own, so that it can be killed.
_JVMS = {
    "hdfs": ["namenode", "datanode-1"],
    "datanode-2": ["datanode-2"],
    "yarn": ["resourcemanager", "nodemanager-1", "nodemanager-2"],
}
NAMES = [*_JVMS, "s3"]
_OPENED = ["io", "lang", "lang.reflect", "math", "net", "nio", "text", "util", "util.concurrent"]


class Servers:
    """The servers that ``Servers.up`` has started in a folder."""

    def __init__(self, folder: Path | str = DEFAULT_FOLDER) -> None:
        self.folder = Path(folder).absolute()
        state = json.loads((self.folder / "servers.json").read_text())
        self.ports: dict[str, int] = state["ports"]
        self._site = site = Site(**state.get("site", {}))
        s3_keys = tuple(state["s3_keys"])
        self._minio = Minio(self.folder / "data", self.ports["s3"], s3_keys)
        self.hdfs = Hdfs(self.ports["dfs.namenode.http-address"], site_files.SUPERUSER)
        self.s3 = S3(self.ports["s3"], s3_keys, site_files.S3_REGION)
        self.hdfs_root = f"hdfs://{site.host}:{self.ports['dfs.namenode.rpc-address']}/data"
        self.variables = site_files.client_variables(self.folder, self.hdfs_root) | site.variables
        self.s3_root = self.variables["S3_ROOT"]

    @classmethod
    def up(
        cls,
        folder: Path | str = DEFAULT_FOLDER,
        names: Sequence[str] = NAMES,
        site: Site = PLAIN_SITE,
    ) -> "Servers":
        """Start new, empty servers in place of any that the folder has."""
        folder = Path(folder).absolute()
        javac = downloads.program("javac", "a JDK, version 17 or 21")
        daemon_jars, s3_jars = downloads.jars("daemons"), downloads.jars("s3")
        downloads.minio_folder()
        if (folder / "servers.json").exists():
            cls(folder).down()
            shutil.rmtree(folder)
        (folder / "logs").mkdir(parents=True, exist_ok=True)
        ports = dict(
            zip(site_files.PORT_NAMES, free_ports(len(site_files.PORT_NAMES)), strict=True)
        )
        s3_keys = ("administrator", secrets.token_hex(16))
        state = {"ports": ports, "s3_keys": s3_keys, "site": asdict(site)}
        (folder / "servers.json").write_text(json.dumps(state))
        site_files.write_hadoop(folder, ports, s3_keys, site)
        site_files.write_spark(folder, s3_jars)
        venv.create(folder / "python", symlinks=True)
        source = Path(__file__).with_name("Daemons.java")
        class_path = ":".join(map(str, daemon_jars))
        compiling = [javac, "-proc:none", "-cp", class_path, "-d", folder / "daemons", source]
        subprocess.run(compiling, check=True, timeout=300)

        servers = cls(folder)
        try:
            servers.start(*names)
            for path in ("/data", "/user", "/tmp"):
                servers.hdfs.make_folder(path, permission="1777")
            if "s3" in names:
                servers.s3.make_folder(servers.s3_root)
        except BaseException:
            servers.down()
            raise
        site_files.write_shell_files(folder, servers.variables, s3_jars)
        return servers

    def down(self) -> None:
        """Kill the servers and their containers, and delete their data. The logs stay."""
        self.stop(*NAMES)
        shutil.rmtree(self.folder / "data", ignore_errors=True)
        (self.folder / "env.sh").unlink(missing_ok=True)

    def stop(self, *names: str) -> None:
        """Kill servers without warning, as a power cut would. Their data stay."""
        kill(process for name in names for process in self.processes(name))

    def start(self, *names: str) -> None:
        """Start those of these servers that are not running, and wait until all of them serve."""
        for name in names:
            if not self.processes(name):
                self._launch(name)
        for name in names:
            wait_for(f"{name} to start", lambda name=name: self._serves(name), 300, 0.25)

    def processes(self, name: str) -> list[psutil.Process]:
        """Return a server's process and its descendants, or nothing if it is not running."""
        with suppress(FileNotFoundError, psutil.NoSuchProcess):
            process = psutil.Process(int((self.folder / f"{name}.pid").read_text()))
            # The system may have given the number to another process since.
            if is_alive(process) and any(str(self.folder) in word for word in process.cmdline()):
                return family(process)
        return []

    def store(self, uri: str) -> Hdfs | S3:
        return self.s3 if uri.startswith("s3a:") else self.hdfs

    def yarn(self, resource: str) -> dict:
        """Return a resource of the ResourceManager's REST interface, such as ``apps``."""
        port = self.ports["yarn.resourcemanager.webapp.address"]
        return json.loads(fetch(port, f"/ws/v1/cluster/{resource}"))

    def kill_application(self, application: str) -> None:
        """Have YARN end an application, if it has not ended yet."""
        port = self.ports["yarn.resourcemanager.webapp.address"]
        path = f"/ws/v1/cluster/apps/{application}/state?user.name=yarn"
        fetch(port, path, put_json={"state": "KILLED"})

    def add_s3_user(self, *prefixes: str) -> dict[str, str]:
        """Make a user with rights on these s3a:// paths and below, and return its Spark settings.

        The user can neither read nor list a parent of them, as is usual in a shared bucket.
        """
        user, secret = self._minio.add_user(prefixes)
        return {"spark.hadoop.fs.s3a.access.key": user, "spark.hadoop.fs.s3a.secret.key": secret}

    def _launch(self, name: str) -> None:
        if name == "s3":
            command, environment = self._minio.command(self._site.host != PLAIN_SITE.host)
        else:
            command, environment = self._jvm(_JVMS[name])
        with open(self.folder / "logs" / f"{name}.log", "ab") as log:
            process = psutil.Popen(
                command,
                env=environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        (self.folder / f"{name}.pid").write_text(str(process.pid))

    def _jvm(self, daemons: list[str]) -> tuple[list, dict[str, str]]:
        java = Path(downloads.program("java", "a JDK, version 17 or 21")).resolve()
        settings = self.folder / "daemons"
        class_path = [settings, self.folder / "conf", *downloads.jars("daemons")]
        command = [
            java,
            "-Xmx1g",
            "-XX:+UseSerialGC",
            # YARN moves no data, so optimising its code would only take time from the jobs.
            *(["-XX:TieredStopAtLevel=1"] if "resourcemanager" in daemons else []),
            *(f"--add-opens=java.base/java.{package}=ALL-UNNAMED" for package in _OPENED),
            f"-Djdk.net.hosts.file={settings / 'hosts'}",
            "-Djava.net.preferIPv4Stack=true",
            f"-DHADOOP_USER_NAME={site_files.SUPERUSER}",  # so that clients are ordinary users
            *("-cp", ":".join(map(str, class_path)), "Daemons"),
            *(settings / f"{daemon}.xml" for daemon in daemons),
        ]
        # Containers inherit this. They find a Python without libraries, as on a cluster's nodes.
        path = f"{self.folder}/python/bin:{os.defpath}"
        environment = {"JAVA_HOME": str(java.parents[1]), "PATH": path, "LANG": "C.UTF-8"}
        return command, environment | self._site.variables

    def _serves(self, name: str) -> bool:
        try:
            if name == "s3":
                fetch(self.ports["s3"], "/minio/health/cluster")
                return True
            if name == "yarn":
                return self.yarn("metrics")["clusterMetrics"]["activeNodes"] == 2
            port = self.ports[f"dfs.datanode.http.address-{1 if name == 'hdfs' else 2}"]
            beans = json.loads(fetch(port, "/jmx?qry=Hadoop:service=DataNode,name=DataNodeInfo"))
            return any("RUNNING" in bean.get("BPServiceActorInfo", "") for bean in beans["beans"])
        except OSError:
            if not self.processes(name):
                raise RuntimeError(f"{name} ended: see {self.folder}/logs/{name}.log") from None
            return False
