"""Start a Kubernetes of one node, and MinIO, as plain processes.

This runs inside the namespaces of tests/isolation, whose end stops every server. So a
server may listen on every address. There is no kube-proxy: the node itself has the address of the
API's service, and the services of Spark's drivers have none.
"""

import json
import os
import resource
import subprocess
from pathlib import Path

from tests.hadoop.downloads import conda_folder
from tests.hadoop.minio import Minio
from tests.isolation import require_namespaces
from tests.kubernetes.pause import write_pause_image
from tests.processes import LOOPBACK
from tests.support import ROOT

NODE, PODS = "10.88.0.1", "10.88.0.0/24"
API, SERVICES = "10.96.0.1", "10.96.0.0/24"
S3_PORT, S3_KEYS = 9000, ("administrator", "only-in-this-namespace")
TOKEN = "only-in-this-namespace"
IMAGE, PAUSE = "localhost/eulerstr-spark:kubernetes", "localhost/pause:test"
LOGS = ROOT / "out" / "kubernetes"

_PACKAGES = ["kubernetes-server=1.34", "kubernetes-client=1.34", "etcd=3.4", "coredns"]
_SOCKET = "/run/containerd/containerd.sock"
# The kubelet would set these for the whole machine. It is shown files that have its values.
_KERNEL_SETTINGS = {
    "vm/overcommit_memory": 1,
    "vm/panic_on_oom": 0,
    "kernel/panic": 10,
    "kernel/panic_on_oops": 1,
    "kernel/keys/root_maxkeys": 1_000_000,
    "kernel/keys/root_maxbytes": 25_000_000,
}
_CONTAINERD = """\
version = 2
root = "{folder}/containerd"
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "{pause}"
restrict_oom_score_adj = true
disable_apparmor = true
cni = {{ bin_dir = "/usr/lib/cni", conf_dir = "{folder}/cni" }}
[plugins."io.containerd.internal.v1.opt"]
path = "{folder}/opt"
"""


def kubernetes_folder() -> Path:
    return conda_folder("kubernetes", *_PACKAGES)


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True, timeout=600)


class Node:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._servers: dict[str, subprocess.Popen] = {}
        self.certificate, self._key = folder / "api.crt", folder / "api.key"
        self.kubeconfig = folder / "kubeconfig"

    def start(self, image: Path) -> None:
        """Start the API server, the kubelet and MinIO, and load the archive of the job's image."""
        require_namespaces()
        LOGS.mkdir(parents=True, exist_ok=True)
        self._make_network()
        self._make_credentials()
        containerd = _CONTAINERD.format(folder=self._folder, pause=PAUSE)
        self._launch("containerd", "--config", self._write("containerd.toml", containerd))
        command, variables = Minio(self._folder, S3_PORT, S3_KEYS).command(on_every_address=True)
        self._launch(*command, **variables)
        self._start_control_plane()
        for archive in (write_pause_image(self._folder / "pause.tar", PAUSE), image):
            _run("ctr", "--connect-timeout=60s", "--namespace=k8s.io", "images", "import", archive)
        self._start_kubelet()

    def assert_alive(self) -> None:
        for name, server in self._servers.items():
            assert server.poll() is None, (LOGS / f"{name}.log").read_text()[-3000:]

    def start_clients(self) -> None:
        """Start the servers that give up unless the API server answers."""
        client = [f"--kubeconfig={self.kubeconfig}", "--leader-elect=false", "--secure-port=0"]
        self._launch("kube-scheduler", *client)
        self._launch(
            "kube-controller-manager",
            *client,
            f"--root-ca-file={self.certificate}",
            f"--flex-volume-plugin-dir={self._folder}/plugins",
        )
        zone = f"kubernetes cluster.local {{\nkubeconfig {self.kubeconfig} test\n}}"
        self._launch("coredns", "-conf", self._write("Corefile", f". {{\n{zone}\n}}\n"))

    def _make_network(self) -> None:
        _run("ip", "link", "add", "pods", "up", "type", "bridge")
        _run("ip", "address", "add", f"{NODE}/24", "dev", "pods")
        _run("ip", "address", "add", f"{API}/32", "dev", "lo")
        addresses = {"type": "host-local", "subnet": PODS, "routes": [{"dst": "0.0.0.0/0"}]}
        bridge = {"type": "bridge", "bridge": "pods", "isGateway": True, "ipam": addresses}
        self._write(
            "cni/pods.conflist", {"cniVersion": "1.0.0", "name": "pods", "plugins": [bridge]}
        )

    def _make_credentials(self) -> None:
        names = f"subjectAltName=IP:{NODE},IP:{API},DNS:kubernetes.default.svc"
        request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=api"]
        _run(*request, "-addext", names, "-keyout", self._key, "-out", self.certificate)
        server = {"server": f"https://{NODE}", "certificate-authority": str(self.certificate)}
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "test", "cluster": server}],
            "users": [{"name": "test", "user": {"token": TOKEN}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "current-context": "test",
        }
        self._write(self.kubeconfig.name, config)

    def _start_control_plane(self) -> None:
        self._launch("etcd", "--data-dir=/run/etcd")
        tokens = self._write("tokens.csv", f"{TOKEN},admin,admin,system:masters\n")
        self._launch(
            "kube-apiserver",
            f"--etcd-servers=http://{LOOPBACK}:2379",
            "--feature-gates=WatchList=false",  # Else Spark's watches loop with so old an etcd.
            f"--advertise-address={NODE}",
            "--secure-port=443",
            f"--service-cluster-ip-range={SERVICES}",
            f"--tls-cert-file={self.certificate}",
            f"--tls-private-key-file={self._key}",
            f"--token-auth-file={tokens}",
            "--authorization-mode=RBAC",
            "--service-account-issuer=https://kubernetes.default.svc",
            f"--service-account-key-file={self._key}",
            f"--service-account-signing-key-file={self._key}",
            "--kubelet-preferred-address-types=InternalIP",
        )

    def _start_kubelet(self) -> None:
        for name, value in _KERNEL_SETTINGS.items():
            _run("mount", "--bind", self._write(f"sys/{name}", f"{value}\n"), f"/proc/sys/{name}")
        config = {
            "apiVersion": "kubelet.config.k8s.io/v1beta1",
            "kind": "KubeletConfiguration",
            "authentication": {"anonymous": {"enabled": True}, "webhook": {"enabled": False}},
            "authorization": {"mode": "AlwaysAllow"},
            "containerRuntimeEndpoint": f"unix://{_SOCKET}",
            "cgroupDriver": "cgroupfs",
            "clusterDNS": [NODE],
            "clusterDomain": "cluster.local",
            "resolvConf": "",
            "volumePluginDir": f"{self._folder}/plugins",
            "makeIPTablesUtilChains": False,
            "protectKernelDefaults": True,
            # Root may lack the right to lower this score, and to raise its limits.
            "oomScoreAdj": 0,
            "maxOpenFiles": resource.getrlimit(resource.RLIMIT_NOFILE)[1],
            # The machine's swap and disk are not the tests' concern.
            "failSwapOn": False,
            "evictionHard": {"memory.available": "100Mi"},
            "imageGCHighThresholdPercent": 100,
        }
        self._launch(
            "kubelet",
            f"--config={self._write('kubelet.json', config)}",
            f"--kubeconfig={self.kubeconfig}",
            f"--root-dir={self._folder}/kubelet",
            f"--node-ip={NODE}",
            "--hostname-override=node",
        )

    def _write(self, name: str, content: str | dict) -> Path:
        file = self._folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(content if isinstance(content, str) else json.dumps(content))
        return file

    def _launch(self, server: str, *arguments: str | Path, **variables: str) -> None:
        name = Path(server).name
        environment = {"PATH": f"{kubernetes_folder()}{os.pathsep}{os.environ['PATH']}"} | variables
        with open(LOGS / f"{name}.log", "w") as log:
            self._servers[name] = subprocess.Popen(
                [server, *arguments], env=environment, cwd=self._folder, stdout=log, stderr=log
            )
