# Debian 12 has Python 3.11 and Java 17, the pair that both Spark 3.5 and Spark 4 accept.
# What changes seldom comes first, so that a source edit repeats only the last steps of `job`.
ARG BASE_IMAGE=debian:bookworm-slim

# A plain Spark node. Jobs run here only if they bring their libraries with --archives.
FROM ${BASE_IMAGE} AS spark
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates curl libnss-wrapper openjdk-17-jre-headless procps python3-venv tini \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && python3 -m venv /opt/venv \
    && useradd --create-home --uid 1000 spark \
    && install --directory --owner spark --group spark /data
# PYSPARK, such as pyspark==3.5.*, takes the place of the version that is pinned.
ARG PYSPARK
COPY constraints/dev.txt /opt/pins.txt
RUN if [ -n "${PYSPARK:-}" ]; then sed -i -E '/^(pyspark|py4j)==/d' /opt/pins.txt; fi \
    && PIP_CONSTRAINT=/opt/pins.txt /opt/venv/bin/pip install --no-cache-dir --use-pep517 \
        "${PYSPARK:-pyspark}"
ENV PATH=/opt/venv/bin:$PATH \
    SPARK_HOME=/opt/venv/lib/python3.11/site-packages/pyspark \
    SPARK_CONF_DIR=/opt/eulerstr/conf \
    LANG=C.UTF-8
USER spark

# Only this list leaves the stage, so other edits to pyproject.toml install nothing again.
FROM spark AS requirements
COPY pyproject.toml conf/requirements.py /tmp/
RUN python /tmp/requirements.py /tmp/pyproject.toml >/tmp/requirements.txt

# The same node with eulerstr-spark.
FROM spark AS job
USER root
COPY --from=requirements /tmp/requirements.txt /opt/requirements.txt
RUN pip install --no-cache-dir --no-compile --constraint /opt/pins.txt \
        --requirement /opt/requirements.txt \
    && python -m compileall -q -j 0 -x '/(tests|pyspark)/' /opt/venv/lib
# S3=yes adds the connector for s3a://, in the version of PySpark's own Hadoop.
ARG S3
RUN if [ "${S3:-}" = yes ]; then cd "$SPARK_HOME/jars" \
    && hadoop=$(basename hadoop-client-api-*.jar .jar) \
    && java -XX:TieredStopAtLevel=1 -jar ivy-*.jar -warn -cache /tmp/ivy -confs default -types jar \
        -dependency org.apache.hadoop hadoop-aws "${hadoop##*-}" \
        -retrieve "$PWD/[artifact]-[revision].[ext]" \
    && rm -r /tmp/ivy; fi
COPY pyproject.toml LICENSE /opt/eulerstr/
COPY eulerstr_spark /opt/eulerstr/eulerstr_spark
# The kernels are compiled for any processor, since the image may run on another.
ENV NUMBA_CPU_NAME=generic
# The build wants a README. The real one comes later, so that an edit to it compiles nothing.
RUN touch /opt/eulerstr/README.md \
    && PIP_CONSTRAINT=/opt/pins.txt pip install --no-cache-dir --no-deps /opt/eulerstr \
    && eulerstr compile
COPY . /opt/eulerstr
USER spark

# The same for Spark's pods. It runs under any uid, and writes only to /tmp and Spark's volumes.
FROM job AS kubernetes
WORKDIR /tmp
# Kubernetes can tell that a user is not root only from its number.
USER 1000
ENTRYPOINT ["tini", "--", "/opt/eulerstr/conf/kubernetes/entrypoint.sh"]
