#!/bin/sh
# Packs the wheel and its libraries for `spark-submit --archives`. Run it on the workers' kind of
# operating system and processor.
# Usage: pack-environment.sh PYTHON WHEEL ARCHIVE WORKER_PYTHON_VERSION [EXTRA ...]
#
# A packed venv would link to this machine's interpreter by its absolute path. This archive finds
# the worker's own on PATH. It leaves out PySpark, which must be the cluster's.
set -eu

python=$1 wheel=$2 archive=$3 version=$4
shift 4
conf=$(dirname "$0")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

install_library() {
    "$python" -m pip install --quiet --no-compile --no-warn-conflicts --only-binary :all: \
        --python-version "$version" --constraint "$scratch/pins.txt" --target "$scratch/lib" "$@"
}

"$python" "$conf/pins.py" "$conf/../constraints/dev.txt" "$version" >"$scratch/pins.txt"
"$python" "$conf/requirements.py" "$conf/../pyproject.toml" "$@" >"$scratch/requirements.txt"
install_library --requirement "$scratch/requirements.txt"
rm -rf "$scratch/lib/bin"  # these scripts name this machine's interpreter
install_library --no-deps "$wheel"
rm -rf "$scratch/lib/bin"

mkdir "$scratch/bin"
cat >"$scratch/bin/python" <<LAUNCHER
#!/bin/sh
export PYTHONPATH="\${PYTHONPATH:+\$PYTHONPATH:}\$(cd "\$(dirname "\$0")/../lib" && pwd)"
export NUMBA_CPU_NAME="\${NUMBA_CPU_NAME:-generic}"  # The kernels were compiled for any processor.
exec python$version "\$@"
LAUNCHER
chmod +x "$scratch/bin/python"

if command -v "python$version" >/dev/null && "python$version" -c '' 2>/dev/null; then
    # This also writes the bytecode of what a job imports. An archive keeps only whole seconds.
    find "$scratch/lib" -name '*.py' -exec touch -t 202501010000 {} +
    (cd "$scratch" && unset PYTHONPATH PYTHONDONTWRITEBYTECODE NUMBA_CACHE_DIR NUMBA_CPU_NAME &&
        bin/python -m eulerstr_spark compile)
else
    echo "There is no python$version here, so each container will compile the kernels." >&2
fi

tar -C "$scratch" -cf "$scratch/packed.tar" bin lib
gzip --fast <"$scratch/packed.tar" >"$archive"
echo "Packed $archive for Python $version"
