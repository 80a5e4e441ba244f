"""Make the image whose process holds a pod's namespaces. Kubernetes would pull its own."""

import hashlib
import io
import json
import platform
import shutil
import tarfile
from pathlib import Path

_ARCHITECTURES = {"x86_64": "amd64", "aarch64": "arm64"}


def write_pause_image(archive: Path, name: str) -> Path:
    """Write an archive as `docker save` would. catatonit is static, and with -P it only waits."""
    layer = _tar({"pause": Path(shutil.which("catatonit")).read_bytes()})
    config = {
        "os": "linux",
        "architecture": _ARCHITECTURES[platform.machine()],
        "config": {"Entrypoint": ["/pause", "-P"]},
        "rootfs": {"type": "layers", "diff_ids": [f"sha256:{hashlib.sha256(layer).hexdigest()}"]},
    }
    manifest = [{"Config": "config.json", "RepoTags": [name], "Layers": ["layer.tar"]}]
    texts = {"config.json": config, "manifest.json": manifest}
    files = {file: json.dumps(content).encode() for file, content in texts.items()}
    archive.write_bytes(_tar(files | {"layer.tar": layer}))
    return archive


def _tar(files: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mode = len(content), 0o755
            tar.addfile(entry, io.BytesIO(content))
    return packed.getvalue()
