# A standalone Spark cluster for trying and testing the job: see docs/servers.md.

x-node: &node
  image: eulerstr-spark:job
  init: true
  environment:
    SPARK_DAEMON_JAVA_OPTS: -XX:TieredStopAtLevel=1 -XX:+UseSerialGC  # they mostly wait
  volumes:
    - data:/data

x-health-timing: &health-timing
  interval: 5s
  timeout: 20s
  retries: 24

x-worker: &worker
  <<: *node
  image: eulerstr-spark:${WORKER_STAGE:-job}  # "spark" is a node without our package
  command: >
    spark-class org.apache.spark.deploy.worker.Worker spark://master:7077
    --cores ${WORKER_CORES:-1} --memory ${WORKER_MEMORY:-2g} --work-dir /home/spark/work
  depends_on:
    - master
  healthcheck:
    <<: *health-timing
    # A worker's status names its master only once it has registered there.
    test: curl --silent http://localhost:8081/json/ | grep --quiet spark://master

services:
  master:
    <<: *node
    build:
      context: .
      dockerfile: conf/Dockerfile
      target: job
      args:
        BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
    hostname: master
    command: spark-class org.apache.spark.deploy.master.Master --host master
    ports:
      - 127.0.0.1:${MASTER_UI_PORT-8080}:8080
    healthcheck:
      <<: *health-timing
      test: curl --silent http://localhost:8080/json/ | grep --quiet ALIVE

  worker-1:
    <<: *worker
    hostname: worker-1

  worker-2:
    <<: *worker
    hostname: worker-2

  # Drivers run here, by `exec submit spark-submit ...`. It starts last, so `up` waits for the rest.
  submit:
    <<: *node
    hostname: submit
    command: sleep infinity
    working_dir: /opt/eulerstr
    environment:
      MASTER: spark://master:7077
    ports:
      - 127.0.0.1:${DRIVER_UI_PORT-4040}:4040
    depends_on:
      master:
        condition: service_healthy
      worker-1:
        condition: service_healthy
      worker-2:
        condition: service_healthy

volumes:
  data:
