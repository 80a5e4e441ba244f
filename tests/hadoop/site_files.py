"""Write the settings of the test servers, as a cluster's administrator would.

Nearly every address of Hadoop is 0.0.0.0 by default, so each is named here.
"""

import shlex
import socket
import sys
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax.saxutils import escape

from tests.hadoop.downloads import SPARK_JARS
from tests.processes import LOOPBACK

SUPERUSER = "hdfs"
BUCKET = "eulerstr"
S3_REGION = "us-east-1"
NODE_MEGABYTES = 10240

# The settings of each daemon that hold an address. A DataNode and a NodeManager come in pairs.
_SHARED_ADDRESSES = {
    "hdfs": ["dfs.namenode.rpc-address", "dfs.namenode.http-address"],
    "yarn": [
        f"yarn.resourcemanager.{part}address"
        for part in ("", "scheduler.", "resource-tracker.", "admin.", "webapp.")
    ],
}
_OWN_ADDRESSES = {
    "datanode": [f"dfs.datanode.{part}address" for part in ("", "http.", "ipc.")],
    "nodemanager": [f"yarn.nodemanager.{part}address" for part in ("", "localizer.", "webapp.")],
}
PORT_NAMES = [
    "s3",
    *(key for keys in _SHARED_ADDRESSES.values() for key in keys),
    *(f"{key}-{node}" for keys in _OWN_ADDRESSES.values() for key in keys for node in (1, 2)),
]

# Every Spark process gets these, in a container or outside one.
_STAY_ON_LOOPBACK = {
    "SPARK_LOCAL_IP": LOOPBACK,
    "SPARK_LOCAL_HOSTNAME": "localhost",
    "AWS_EC2_METADATA_DISABLED": "true",
}

_HDFS = {
    "dfs.replication": 2,
    "dfs.permissions.enabled": "true",
    "dfs.namenode.acls.enabled": "true",
    "dfs.namenode.safemode.extension": 0,
    "dfs.datanode.hostname": "localhost",
    "dfs.heartbeat.interval": 1,
    # A lost DataNode counts as stale after 5 s and as dead after 20 s, not after 10 minutes.
    "dfs.namenode.stale.datanode.interval": 5000,
    "dfs.namenode.heartbeat.recheck-interval": 5000,
    "dfs.namenode.avoid.read.stale.datanode": "true",
    "dfs.namenode.avoid.write.stale.datanode": "true",
    # The DataNodes share one machine, so their load says nothing about where a block should go.
    "dfs.namenode.redundancy.considerLoad": "false",
}

_YARN = {
    "yarn.resourcemanager.hostname": "localhost",
    "yarn.nodemanager.hostname": "localhost",
    "yarn.nodemanager.resource.memory-mb": NODE_MEGABYTES,
    "yarn.nodemanager.resource.cpu-vcores": 8,
    "yarn.scheduler.minimum-allocation-mb": 128,
    "yarn.scheduler.maximum-allocation-mb": NODE_MEGABYTES,
    "yarn.scheduler.maximum-allocation-vcores": 8,
    "yarn.nodemanager.pmem-check-enabled": "true",
    "yarn.nodemanager.vmem-check-enabled": "false",  # a JVM reserves far more than it uses
    "yarn.nodemanager.container-monitor.interval-ms": 1000,
    "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": 250,
    "yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage": 99.9,
    "yarn.nodemanager.admin-env": ",".join(
        f"{name}={value}" for name, value in (_STAY_ON_LOOPBACK | {"MALLOC_ARENA_MAX": 4}).items()
    ),
}

_SCHEDULER = {
    "yarn.scheduler.capacity.root.queues": "default",
    "yarn.scheduler.capacity.root.default.capacity": 100,
    "yarn.scheduler.capacity.maximum-am-resource-percent": 1,
    "yarn.scheduler.capacity.node-locality-delay": -1,
    # One container for each heartbeat spreads a job's executors over both nodes.
    "yarn.scheduler.capacity.per-node-heartbeat.multiple-assignments-enabled": "false",
}

_DAEMON_LOGGING = """\
log4j.rootLogger=INFO,console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.layout=org.apache.log4j.PatternLayout
log4j.appender.console.layout.ConversionPattern=%d{HH:mm:ss} %p %c{1}: %m%n
log4j.logger.org.apache.hadoop.hdfs.server.datanode=WARN
log4j.logger.org.apache.hadoop.hdfs.StateChange=WARN
log4j.logger.BlockStateChange=WARN
"""


@dataclass(frozen=True)
class Site:
    """How a set of servers differs from the plain one."""

    host: str = "localhost"
    """Where jobs find HDFS and S3. The web pages, which only tests use, stay on loopback."""
    settings: dict[str, object] = field(default_factory=dict)
    """More settings of Hadoop."""
    variables: dict[str, str] = field(default_factory=dict)
    """More environment variables, for Hadoop's daemons, containers and clients."""


PLAIN_SITE = Site()


def write_hadoop(
    folder: Path, ports: dict[str, int], s3_keys: tuple[str, str], site: Site = PLAIN_SITE
) -> None:
    """Write what clients read to ``conf``, and what only the daemons read to ``daemons``."""

    def addresses(keys: list[str], suffix: str = "") -> dict[str, str]:
        hosts = {key: site.host for key in keys if key.startswith("dfs.") and "http" not in key}
        return {key: f"{hosts.get(key, 'localhost')}:{ports[key + suffix]}" for key in keys}

    data = folder / "data"
    s3_host = LOOPBACK if site.host == "localhost" else site.host
    core = {
        "fs.defaultFS": f"hdfs://{site.host}:{ports['dfs.namenode.rpc-address']}",
        "hadoop.tmp.dir": data / "tmp",
        "fs.s3a.endpoint": f"http://{s3_host}:{ports['s3']}",
        "fs.s3a.endpoint.region": S3_REGION,
        "fs.s3a.cross.region.access.enabled": "false",
        "fs.s3a.path.style.access": "true",
        "fs.s3a.connection.ssl.enabled": "false",
        # The default chain of providers ends by asking a cloud's metadata address.
        "fs.s3a.aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "fs.s3a.access.key": s3_keys[0],
        "fs.s3a.secret.key": s3_keys[1],
    }
    hdfs = _HDFS | addresses(_SHARED_ADDRESSES["hdfs"])
    yarn = _YARN | addresses(_SHARED_ADDRESSES["yarn"])
    yarn |= {f"yarn.nodemanager.admin-env.{name}": value for name, value in site.variables.items()}
    for key, value in site.settings.items():
        {"dfs": hdfs, "yarn": yarn}.get(key.partition(".")[0], core)[key] = value
    for name, settings in {"core": core, "hdfs": hdfs, "yarn": yarn}.items():
        _write_xml(folder / f"conf/{name}-site.xml", settings)

    daemons = folder / "daemons"
    _write_xml(daemons / "capacity-scheduler.xml", _SCHEDULER)
    _write_xml(daemons / "namenode.xml", {"dfs.namenode.name.dir": data / "namenode"})
    _write_xml(daemons / "resourcemanager.xml", {})
    for node in (1, 2):
        folders = {
            "datanode": {"dfs.datanode.data.dir": data / f"datanode-{node}"},
            "nodemanager": {
                "yarn.nodemanager.local-dirs": data / f"nodemanager-{node}",
                "yarn.nodemanager.log-dirs": folder / "logs" / f"containers-{node}",
            },
        }
        for daemon, keys in _OWN_ADDRESSES.items():
            own = folders[daemon] | addresses(keys, f"-{node}")
            _write_xml(daemons / f"{daemon}-{node}.xml", own)
    (daemons / "log4j.properties").write_text(_DAEMON_LOGGING)
    # Whatever the machine calls itself, the daemons find that name on loopback.
    (daemons / "hosts").write_text(f"{LOOPBACK} localhost {socket.gethostname()}\n")


def write_spark(folder: Path, s3_jars: list[Path]) -> None:
    """Write the site's spark-defaults.conf. A job that loses this file cannot read s3a://."""
    class_path = ":".join(map(str, s3_jars))
    settings = {
        "spark.yarn.jars": f"local:{SPARK_JARS}/*",
        "spark.pyspark.python": sys.executable,
        "spark.driver.extraClassPath": class_path,
        "spark.executor.extraClassPath": class_path,
        "spark.ui.enabled": "false",
        "spark.yarn.report.interval": "250ms",
    }
    lines = (f"{key} {value}\n" for key, value in settings.items())
    (folder / "conf/spark-defaults.conf").write_text("".join(lines))


def client_variables(folder: Path, hdfs_root: str) -> dict[str, str]:
    """Return the environment variables that point Spark at these servers."""
    return _STAY_ON_LOOPBACK | {
        "HADOOP_CONF_DIR": str(folder / "conf"),
        "SPARK_CONF_DIR": str(folder / "conf"),
        "HDFS_ROOT": hdfs_root,
        "S3_ROOT": f"s3a://{BUCKET}/data",
    }


def write_shell_files(folder: Path, variables: dict[str, str], s3_jars: list[Path]) -> None:
    """Write env.sh, and ``hadoop-fs``, which is Hadoop's own ``hadoop fs``."""
    exports = "".join(f"export {name}={shlex.quote(value)}\n" for name, value in variables.items())
    (folder / "env.sh").write_text(exports)
    class_path = shlex.quote(":".join(map(str, [folder / "conf", SPARK_JARS / "*", *s3_jars])))
    shell = f"java -XX:TieredStopAtLevel=1 -cp {class_path} org.apache.hadoop.fs.FsShell"
    (folder / "hadoop-fs").write_text(f'#!/bin/sh\n{exports}exec {shell} "$@"\n')
    (folder / "hadoop-fs").chmod(0o755)


def _write_xml(file: Path, settings: dict[str, object]) -> None:
    properties = (
        f"  <property><name>{key}</name><value>{escape(str(value))}</value></property>\n"
        for key, value in settings.items()
    )
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f"<configuration>\n{''.join(properties)}</configuration>\n")
