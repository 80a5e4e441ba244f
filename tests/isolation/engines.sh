#!/bin/bash
# Gives podman and containerd a state of their own, and runs a command.
# Usage: python -m tests.isolation [--online] engines.sh COMMAND...
# podman's images last. Only a command that is online may write them.
set -euo pipefail
((PPID == 1)) || { echo "Only tests.isolation may run this script." >&2; exit 1; }

# The engines keep state at these fixed places. The name servers may be listed below /run.
resolver=$(readlink -f /etc/resolv.conf) servers=$(cat /etc/resolv.conf)
for folder in /run /dev/shm /var/log /var/lib/{cni,containers,kubelet}; do
    mount --mkdir -t tmpfs tmpfs "$folder"
done
[[ -e $resolver ]] || install -D -m 644 <(echo "$servers") "$resolver"
mount --make-rshared /

images=${XDG_CACHE_HOME:-$HOME/.cache}/eulerstr-spark/images
mkdir -p "$images"
store=$images more_images=
if [[ -v EULERSTR_OWN_NETWORK ]]; then
    store=$TMPDIR/containers more_images="\"$images\""
fi

export CONTAINERS_CONF=$TMPDIR/containers.conf CONTAINERS_STORAGE_CONF=$TMPDIR/storage.conf
cat >"$CONTAINERS_STORAGE_CONF" <<END
[storage]
driver = "overlay"
runroot = "/run/containers/storage"
graphroot = "$store"
[storage.options]
additionalimagestores = [$more_images]
END
# There is no systemd in here, and root may lack the right to raise its limits.
cat >"$CONTAINERS_CONF" <<END
[containers]
base_hosts_file = "none"
default_ulimits = ["nofile=$(ulimit -Hn):$(ulimit -Hn)", "nproc=4096:4096"]
log_driver = "k8s-file"
[network]
network_backend = "cni"
network_config_dir = "$TMPDIR/networks"
[engine]
cgroup_manager = "cgroupfs"
events_logger = "none"
runtime = "runc"
END
exec "$@"
