# Debian 12 has Python 3.11 and Java 17, the pair that both Spark 3.5 and Spark 4 accept.
ARG BASE_IMAGE=debian:bookworm-slim

# A plain Spark node. Jobs run here only if they bring their libraries with --archives.
FROM ${BASE_IMAGE} AS spark
# PYSPARK, such as pyspark==3.5.*, takes the place of the version that is pinned.
ARG PYSPARK
COPY constraints/dev.txt /opt/pins.txt
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates curl openjdk-17-jre-headless procps python3-venv \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && python3 -m venv /opt/venv \
    && if [ -n "${PYSPARK:-}" ]; then sed -i -E '/^(pyspark|py4j)==/d' /opt/pins.txt; fi \
    && PIP_CONSTRAINT=/opt/pins.txt /opt/venv/bin/pip install --no-cache-dir --use-pep517 \
        "${PYSPARK:-pyspark}" \
    && useradd --create-home --uid 1000 spark \
    && install --directory --owner spark --group spark /data
ENV PATH=/opt/venv/bin:$PATH \
    SPARK_HOME=/opt/venv/lib/python3.11/site-packages/pyspark \
    SPARK_CONF_DIR=/opt/eulerstr/conf \
    LANG=C.UTF-8
USER spark

# The same with eulerstr-spark. Its dependencies come first, so that they outlive source edits.
FROM spark AS job
USER root
COPY pyproject.toml conf/requirements.py /opt/eulerstr/
RUN python /opt/eulerstr/requirements.py /opt/eulerstr/pyproject.toml >/tmp/requirements.txt \
    && pip install --no-cache-dir --no-compile --constraint /opt/pins.txt \
        --requirement /tmp/requirements.txt \
    && python -m compileall -q -j 0 -x '/(tests|pyspark)/' /opt/venv/lib
COPY . /opt/eulerstr
# The kernels are compiled for any processor, since the image may run on another.
ENV NUMBA_CPU_NAME=generic
RUN PIP_CONSTRAINT=/opt/pins.txt pip install --no-cache-dir --no-deps /opt/eulerstr \
    && eulerstr compile
USER spark
