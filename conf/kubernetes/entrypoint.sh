#!/bin/bash
# Starts the process of a pod. Spark asks for `driver ARGUMENTS` or `executor`, and describes the
# rest in variables. Any other command is run as it is.
set -euo pipefail

export HOME=/tmp
if [[ ! -w /tmp ]]; then
    echo "eulerstr: this pod cannot write /tmp. Mount an emptyDir there, as pod.yaml does." >&2
    exit 1
fi

# Hadoop refuses a uid that has no name, and /etc/passwd may be read-only.
if ! getent passwd "$UID" >/dev/null; then
    NSS_WRAPPER_PASSWD=$(mktemp)
    echo "spark:x:$UID:$(id -g)::$HOME:/bin/sh" >"$NSS_WRAPPER_PASSWD"
    export NSS_WRAPPER_PASSWD NSS_WRAPPER_GROUP=/etc/group
    export LD_PRELOAD=libnss_wrapper.so${LD_PRELOAD:+:$LD_PRELOAD}
fi

run_executor() {
    local java=(java) number=0 option
    while option=SPARK_JAVA_OPT_$((number++)) && [[ -v $option ]]; do
        java+=("${!option}")
    done
    local class_path=$SPARK_CONF_DIR:$SPARK_HOME/jars/*:$PWD${HADOOP_CONF_DIR:+:$HADOOP_CONF_DIR}
    java+=("-Xmx$SPARK_EXECUTOR_MEMORY" -cp "${SPARK_CLASSPATH:+$SPARK_CLASSPATH:}$class_path")
    if [[ -n ${SPARK_EXECUTOR_LIBRARY_PATH:-} ]]; then
        export LD_LIBRARY_PATH=$SPARK_EXECUTOR_LIBRARY_PATH${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    fi
    exec "${java[@]}" org.apache.spark.scheduler.cluster.k8s.KubernetesExecutorBackend \
        --app-id "$SPARK_APPLICATION_ID" --executor-id "$SPARK_EXECUTOR_ID" \
        --podName "$SPARK_EXECUTOR_POD_NAME" --hostname "$SPARK_EXECUTOR_POD_IP" \
        --cores "$SPARK_EXECUTOR_CORES" --resourceProfileId "$SPARK_RESOURCE_PROFILE_ID" \
        --driver-url "$SPARK_DRIVER_URL"
}

case ${1:?give driver, executor or a command} in
executor) run_executor ;;
driver)
    # The driver's host name is that of a service, so it must be told which address is its own.
    exec spark-submit --deploy-mode client \
        --conf "spark.driver.bindAddress=$SPARK_DRIVER_BIND_ADDRESS" "${@:2}"
    ;;
*) exec "$@" ;;
esac
