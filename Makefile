# Every target sets up what it needs. The machine needs Python 3.11+ and Java 17 or 21.

PYTHON ?= python3
BIN := .venv/bin
SPARK35 := .venv/spark35
# The newest Spark that Delta and Iceberg support. tests/hadoop/pom.xml names their versions.
SPARK41 := .venv/spark41
AIRFLOW := .venv/airflow
CLIENT := .venv/client
# The newest Python for which all our dependencies have wheels. pandas 2 has none for 3.15.
NEWEST_PYTHON := 3.14.8

# `$(call pinned,NAME) COMMAND` holds pip, and the builds that it starts, to constraints/NAME.txt.
pinned = PIP_CONSTRAINT=constraints/$(1).txt PIP_BUILD_CONSTRAINT=constraints/$(1).txt
# `make constraints UPGRADE=` follows a change to pyproject.toml and keeps the other pins.
UPGRADE ?= --upgrade

# `make dist` packs for this Python version, with these extras (such as postman).
WORKER_PYTHON ?= $(shell $(PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
EXTRAS ?=

# The seeds of `make test-faults`, and its one storage (local, hdfs or s3) and one fault, if any.
RUNS ?= 100
FIRST_SEED ?= 0
STORAGE ?=
FAULT ?=

# Where root has debootstrap, the base image is made here and no registry is needed.
BOOTSTRAPPED := eulerstr-debian:bookworm
CAN_BOOTSTRAP = $(shell [ "$$(id -u)" = 0 ] && command -v debootstrap)
export BASE_IMAGE ?= $(if $(CAN_BOOTSTRAP),$(BOOTSTRAPPED),debian:bookworm-slim)
ENGINE ?= $(shell docker info >/dev/null 2>&1 && echo docker || echo podman)
ON_PODMAN = $(filter podman,$(ENGINE))
DOCKER_COMPOSE = $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)
COMPOSE ?= $(if $(ON_PODMAN),podman-compose,$(DOCKER_COMPOSE))
# `make images S3=yes` adds the connector for s3a://. With podman a build makes no bridge of its own.
S3 ?=
BUILD_IMAGE = $(ENGINE) build --file conf/Dockerfile --build-arg BASE_IMAGE --build-arg S3=$(S3) \
	$(if $(ON_PODMAN),--network host)
# `make test-compose ONLY=cluster_run` runs the tests that pytest's -k finds by these words.
ONLY ?=
PROGRAMS = $(BIN)/python -m tests.isolation.programs
ISOLATED = $(BIN)/python -m tests.isolation
ENGINES = tests/isolation/engines.sh

.PHONY: run lint test test-processes test-faults test-graphs test-spark35 bench dist environments images cluster-run cluster-down test-cluster
.PHONY: test-cluster-compose test-cluster-loopback hadoop-up hadoop-down test-hadoop test-airflow
.PHONY: test-compose test-kubernetes test-images engine test-hosts test-kerberos
.PHONY: constraints test-lowest test-newest docs

run: .venv/.installed
	$(BIN)/eulerstr tour examples/flower.csv out/flower --engine spark --buffer-edges 8 --overwrite
	$(BIN)/eulerstr verify examples/flower.csv out/flower

# `$(call run_all,'A' 'B')` runs every command even if one fails, and then names those that did.
run_all = @failed=; for command in $(1); do \
		echo "$$command"; $$command || failed="$$failed\nFailed: $$command"; \
	done; [ -z "$$failed" ] || { printf '%b\n' "$$failed" >&2; exit 1; }
CHECKERS := '$(BIN)/ruff check .' '$(BIN)/ruff format --check .' '$(BIN)/mypy' \
	'$(BIN)/lint-imports --no-cache'

lint: .venv/.installed
	$(call run_all,$(CHECKERS))

test: .venv/.installed
	$(call run_all,$(CHECKERS) '$(BIN)/python -m pytest --numprocesses 2')

# Kernels of another numba would displace those of .venv, so each environment keeps its own.
# The libraries were installed without bytecode, which Python must write as it imports them.
test-lowest test-newest: export NUMBA_CACHE_DIR = $(CURDIR)/$(@:test-%=.venv-%)/kernels
test-lowest test-newest: export PYTHONDONTWRITEBYTECODE =
WITHOUT_JVM := -m "not (spark or process or slow or cluster or compose or kubernetes or hadoop or airflow or hosts or kerberos)"

# test-spark35 has the tests on an old Spark, the slow ones too.
test-lowest: .venv-lowest/.installed
	$(<D)/bin/python -m pytest --numprocesses 2 $(WITHOUT_JVM)

# One file of Spark tests shows that tasks reach workers of this Python.
test-newest: .venv-newest/.installed
	$(<D)/bin/python -m pytest --numprocesses 2 $(WITHOUT_JVM); status=$$?; \
	$(<D)/bin/python -m pytest tests/job/test_on_spark.py && exit $$status

test-processes: $(CLIENT)/.installed
	$(BIN)/python -m pytest --numprocesses 2 -m "process or slow"

# Two long campaigns, outside CI.
test-faults: .venv/.installed
	$(PROGRAMS) hosts
	$(ISOLATED) $(BIN)/python -m tests.faults.campaign --runs $(RUNS) --first-seed $(FIRST_SEED) \
		$(STORAGE:%=--storage %) $(FAULT:%=--fault %)

test-graphs: .venv/.installed
	EULERSTR_GRAPHS=2000 $(BIN)/python -m pytest --timeout 7200 --numprocesses 2 tests/paper tests/executors \
		tests/routes/test_against_brute_force.py

test-spark35: export PYTHONPATH = $(abspath $(SPARK35))
test-spark35: export SPARK_HOME = $(abspath $(SPARK35))/pyspark
test-spark35: $(SPARK35)/.installed
	$(BIN)/python -c 'import pyspark; assert pyspark.__version__.startswith("3.5.")'
	$(BIN)/python -m pytest --numprocesses 2 -m "spark and not process"

docs: .venv/.installed
	$(BIN)/python -m mkdocs build

# `make bench AGAINST=2a53edf CASES=eulerstr-20m` runs that commit beside the present code.
bench: .venv/.installed
	$(BIN)/python -m benchmarks $(AGAINST:%=--against %) $(CASES)

dist: .venv/.installed
	rm -rf build dist
	$(call pinned,dev) $(BIN)/python -m build --quiet
	conf/pack-environment.sh $(BIN)/python dist/*.whl dist/environment.tar.gz $(WORKER_PYTHON) $(EXTRAS)

images:
ifeq ($(BASE_IMAGE),$(BOOTSTRAPPED))
	$(ENGINE) image inspect $(BASE_IMAGE) >/dev/null 2>&1 || \
		ENGINE=$(ENGINE) conf/bootstrap-debian.sh $(BASE_IMAGE)
endif
	$(BUILD_IMAGE) --target spark --tag eulerstr-spark:spark .
	$(BUILD_IMAGE) --target job --tag eulerstr-spark:job .
	$(BUILD_IMAGE) --target kubernetes --tag eulerstr-spark:kubernetes .

# podman-compose 1.0 neither waits for the master nor passes an exit code on. Hence curl and grep.
cluster-run: images
	$(COMPOSE) up --detach
	$(COMPOSE) exec -T submit sh -c ' \
		curl --silent --retry 120 --retry-delay 1 --retry-all-errors master:8080 >/dev/null && \
		spark-submit jobs/euler_tour.py examples/flower.csv /data/flower \
			--buffer-edges 8 --overwrite >&2 && \
		eulerstr verify examples/flower.csv /data/flower' | grep ^valid

cluster-down:
	$(COMPOSE) down --volumes

# The tests have a cluster of their own, on free ports, and leave that of cluster-run alone.
# Where no Docker engine answers, it is one of plain processes.
ifneq ($(filter test-cluster,$(MAKECMDGOALS)),)
test-cluster: test-cluster-$(shell docker info >/dev/null 2>&1 && echo compose || echo loopback)
endif

test-cluster-loopback: dist
	COMPOSE= $(BIN)/python -m pytest -m cluster tests/cluster

test-cluster-compose: test-compose

engine: .venv/.installed
	$(PROGRAMS) $(ENGINE)

# The tests' podman has a store of its own, and runs only inside namespaces that end with it.
test-images: engine
	$(if $(ON_PODMAN),$(ISOLATED) --online $(ENGINES)) $(MAKE) images ENGINE=$(ENGINE) S3=yes

TEST_COMPOSE = $(COMPOSE) --project-name eulerstr-test
REMOVE_AT_EXIT = trap '$(TEST_COMPOSE) down --volumes --timeout 1' EXIT; trap 'exit 130' INT TERM;
test-compose: export MASTER_UI_PORT =
test-compose: export DRIVER_UI_PORT =
test-compose: WORKER_PYTHON = 3.11
test-compose: test-images dist
	$(PROGRAMS) $(firstword $(COMPOSE))
	$(if $(ON_PODMAN),exec $(ISOLATED) $(ENGINES),$(REMOVE_AT_EXIT)) \
		env ENGINE=$(ENGINE) COMPOSE='$(TEST_COMPOSE)' \
		$(BIN)/python -m pytest -m "cluster or compose" -k '$(ONLY)' --durations 8 tests/cluster

# There is no registry, so the image reaches the node as an archive.
POD_IMAGE := localhost/eulerstr-spark:kubernetes
test-kubernetes: export EULERSTR_IMAGE = $(abspath out/kubernetes/image.tar)
test-kubernetes: test-images
	$(PROGRAMS) kubernetes
	$(if $(ON_PODMAN),,$(ENGINE) tag eulerstr-spark:kubernetes $(POD_IMAGE))
	mkdir -p out/kubernetes
	trap 'rm -f "$$EULERSTR_IMAGE"' EXIT; trap 'exit 130' INT TERM; \
	$(if $(ON_PODMAN),$(ISOLATED) $(ENGINES)) $(ENGINE) save $(POD_IMAGE) >"$$EULERSTR_IMAGE" && \
	$(ISOLATED) $(ENGINES) $(BIN)/python -m pytest -m kubernetes -k '$(ONLY)' --durations 8 tests/kubernetes

# HDFS, YARN and an S3 server on loopback. They need a JDK, Maven and micromamba.
hadoop-up: .venv/.installed
	$(BIN)/python -m tests.hadoop up

hadoop-down: .venv/.installed
	$(BIN)/python -m tests.hadoop down

# The tests have servers of their own, and leave those of hadoop-up alone.
test-hadoop test-airflow: export EULERSTR_SERVERS = $(abspath out/hadoop-test)
test-hadoop test-airflow: SERVERS = $(BIN)/python -m tests.hadoop --folder "$$EULERSTR_SERVERS"
test-hadoop: dist $(SPARK41)/.installed
	trap '$(SERVERS) down' EXIT; trap 'exit 130' INT TERM; \
	$(SERVERS) up || exit; \
	$(BIN)/python -m pytest -m "hadoop and not tables" tests/hadoop; status=$$?; \
	PYTHONPATH=$(abspath $(SPARK41)) SPARK_HOME=$(abspath $(SPARK41))/pyspark \
		$(BIN)/python -m pytest -m tables tests/hadoop && exit $$status

test-airflow: export EULERSTR_AIRFLOW = $(abspath $(AIRFLOW))
test-airflow: $(AIRFLOW)/.installed
	trap '$(SERVERS) down' EXIT; trap 'exit 130' INT TERM; \
	$(SERVERS) up && $(BIN)/python -m pytest -m airflow --durations 6 tests/airflow

# These run in namespaces of their own, which needs root. Their servers end with those.
test-hosts test-kerberos: NAME = $(@:test-%=%)
test-hosts test-kerberos: .venv/.installed
	$(PROGRAMS) $(NAME)
	mkdir -p out
	$(ISOLATED) $(BIN)/python -m pytest -m $(NAME) -k '$(ONLY)' --basetemp out/$(NAME) --durations 8 \
		tests/$(NAME)

environments: $(addsuffix /.installed,$(SPARK35) $(SPARK41) $(AIRFLOW) .venv-lowest .venv-newest)

# Only PySpark differs, so it goes in front of the libraries of .venv.
$(SPARK35)/.installed: .venv/.installed constraints/spark35.txt
	$(call pinned,dev) $(BIN)/python -m pip install --quiet setuptools  # Spark 3.5 imports distutils
	$(call pinned,spark35) $(BIN)/python -m pip install --quiet --upgrade --no-warn-conflicts \
		--target $(@D) 'pyspark==3.5.*'
	touch $@

$(SPARK41)/.installed: .venv/.installed constraints/spark41.txt
	$(call pinned,spark41) $(BIN)/python -m pip install --quiet --upgrade --no-warn-conflicts \
		--target $(@D) 'pyspark==4.1.*'
	touch $@

$(CLIENT)/.installed: .venv/.installed
	$(call pinned,dev) $(BIN)/python -m pip install --quiet --upgrade --no-deps --target $(@D) \
		pyspark-client==$$($(BIN)/python -c 'import pyspark; print(pyspark.__version__)')
	touch $@

# Airflow has libraries of its own, and reaches the job only through spark-submit.
$(AIRFLOW)/.installed: .venv/.installed constraints/airflow.txt
	$(PYTHON) -m venv $(@D)
	$(call pinned,airflow) $(@D)/bin/python -m pip install --quiet \
		apache-airflow apache-airflow-providers-apache-spark
	touch $@

.venv-lowest/.installed: pyproject.toml constraints/lowest.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11))' || { \
		echo "The lowest versions need Python 3.11: make PYTHON=python3.11 $(MAKECMDGOALS)" >&2; exit 1; }
	$(PYTHON) -m venv $(@D)
	$(call pinned,lowest) $(@D)/bin/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@

.venv-newest/.installed: pyproject.toml constraints/dev.txt .venv-newest/.python-$(NEWEST_PYTHON)
	$(call pinned,dev) $(@D)/bin/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@

.venv-newest/.python-$(NEWEST_PYTHON):
	rm -rf $(@D)
	micromamba create --quiet --yes --prefix "$(CURDIR)/$(@D)" --override-channels \
		--channel conda-forge python=$(NEWEST_PYTHON) pip
	touch $@

# uv has an environment of its own, since .venv cannot be made while a pin contradicts pyproject.toml.
constraints:
	$(PYTHON) -m venv .venv-uv
	$(call pinned,dev) .venv-uv/bin/python -m pip install --quiet uv
	.venv-uv/bin/python constraints/renew.py $(NEWEST_PYTHON) $(UPGRADE)

.venv/.installed: pyproject.toml constraints/dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "eulerstr-spark needs Python 3.11 or newer, and '$(PYTHON)' is not." \
			"Install one and name it: make PYTHON=python3.11 $(MAKECMDGOALS)" >&2; exit 1; }
	$(PYTHON) -m venv $(@D)
	$(call pinned,dev) $(@D)/bin/python -m pip install --quiet --editable '.[dev]'
	$(@D)/bin/python -m compileall -q eulerstr_spark  # as installing a wheel does
	touch $@
