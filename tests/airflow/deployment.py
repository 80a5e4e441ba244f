"""A real Airflow on loopback, driven through its REST interface.

It has an API server, a DAG processor and a scheduler, whose LocalExecutor runs the tasks.
"""

import json
import os
import secrets
import subprocess
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import quote

import psutil

from tests.processes import LOOPBACK, family, free_ports, is_alive, kill, wait_for
from tests.support import BIN, ROOT, SHORT_LIVED_JVM

DAG = "dags/euler_tour"
RUN_SECONDS = 600  # ends a hang; no healthy run comes near it


class Airflow:
    def __init__(self, program: Path, home: Path) -> None:
        self._program, self._home = program, home
        self._services: dict[str, psutil.Popen] = {}
        self._token = ""
        [self._port] = free_ports(1)
        settings = {
            "CORE__LOAD_EXAMPLES": "false",
            "CORE__EXECUTOR": "LocalExecutor",
            "CORE__PARALLELISM": "2",
            "CORE__SIMPLE_AUTH_MANAGER_ALL_ADMINS": "true",
            "CORE__EXECUTION_API_SERVER_URL": f"http://{LOOPBACK}:{self._port}/execution/",
            "API__BASE_URL": f"http://{LOOPBACK}:{self._port}",
            "API__HOST": LOOPBACK,
            "API__PORT": str(self._port),
            "API__WORKERS": "1",
            "API_AUTH__JWT_SECRET": secrets.token_hex(64),
            "DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "3600",
            "METRICS__OTEL_ON": "false",
            "METRICS__STATSD_ON": "false",
            "TRACES__OTEL_ON": "false",
        }
        self._environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("AIRFLOW")},
            **{f"AIRFLOW__{name}": value for name, value in settings.items()},
            "AIRFLOW_HOME": str(home),
            "SCARF_ANALYTICS": "false",
            "no_proxy": f"{LOOPBACK},localhost",
            "PATH": os.pathsep.join([str(BIN), os.environ["PATH"]]),
            "PYTHONPATH": str(ROOT),
            "SPARK_SUBMIT_OPTS": SHORT_LIVED_JVM,
        }

    def start(self) -> None:
        """Start with the shipped DAG, of which only the pauses of five minutes are shortened."""
        dag = (ROOT / "jobs" / "airflow_dag.py").read_text()
        (self._home / "dags").mkdir()
        (self._home / "dags" / "euler_tour_dag.py").write_text(
            dag.replace("minutes=5", "seconds=1")
        )
        migrate = [self._program, "db", "migrate"]
        subprocess.run(migrate, env=self._environment, check=True, timeout=300)
        # The scheduler's server of logs would listen on every address.
        for words in (["api-server"], ["dag-processor"], ["scheduler", "--skip-serve-logs"]):
            with open(self._home / f"{words[0]}.log", "w") as log:
                self._services[words[0]] = psutil.Popen(
                    [self._program, *words],
                    env=self._environment,
                    cwd=self._home,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
        wait_for("Airflow to know the DAG", self._is_ready, 300, 0.5)

    def stop(self) -> None:
        kill(self.processes())

    def processes(self) -> list[psutil.Process]:
        return [process for service in self._services.values() for process in family(service)]

    def configure(self, master: str, **variables: str) -> None:
        """Set the connection, and these variables in place of all others."""
        for old in self.call("GET", "variables")["variables"]:
            self.call("DELETE", f"variables/{old['key']}")
        for name, value in ({"job": str(ROOT / "jobs" / "euler_tour.py")} | variables).items():
            self.call("POST", "variables", {"key": f"eulerstr_{name}", "value": value})
        if self.call("GET", "connections")["connections"]:
            self.call("DELETE", "connections/spark_default")
        connection = {"connection_id": "spark_default", "conn_type": "spark", "host": master}
        self.call("POST", "connections", connection)

    def unpause(self) -> str:
        """Turn the DAG on, and return the latest day, which the scheduler then runs by itself."""
        self.call("PATCH", DAG, {"is_paused": False})
        runs = wait_for("a scheduled run", lambda: self._runs("order_by=-logical_date"), 120, 0.5)
        return runs[0]["logical_date"][:10]

    def backfill(self, day: str) -> None:
        """Run a day again, as `airflow backfill create --reprocess-behavior completed` does."""
        days = {"from_date": f"{day}T00:00:00Z", "to_date": f"{day}T00:00:00Z"}
        asked = {"dag_id": "euler_tour", "reprocess_behavior": "completed"}
        self.call("POST", "backfills", asked | days)

    def trigger(self, day: str) -> None:
        self.unpause()
        self.call("POST", f"{DAG}/dagRuns", {"logical_date": f"{day}T00:00:00Z"})

    def clear(self, day: str) -> None:
        """Run a day again, as the button "Clear Run" does."""
        run = quote(self._run(day)["dag_run_id"], safe="")
        self.call("POST", f"{DAG}/dagRuns/{run}/clear", {"dry_run": False})

    def task(self, day: str, name: str = "tour") -> dict[str, Any]:
        run = quote(self._run(day)["dag_run_id"], safe="")
        return self.call("GET", f"{DAG}/dagRuns/{run}/taskInstances/{name}")

    def outcome(self, day: str) -> tuple[str, int]:
        """Wait for a day's run to end. Return the tour's state, and its tries in all runs."""
        ended = ("success", "failed")
        wait_for(f"the run of {day}", lambda: self._run(day)["state"] in ended, RUN_SECONDS, 1)
        task = self.task(day)
        return task["state"], task["try_number"]

    def log(self, day: str, try_number: int, name: str = "tour") -> str:
        """Return the messages of one try, with those of its exceptions."""
        run = self._home / "logs" / "dag_id=euler_tour" / f"run_id={self._run(day)['dag_run_id']}"
        file = run / f"task_id={name}" / f"attempt={try_number}.log"
        messages = []
        for entry in map(json.loads, file.read_text().splitlines()):
            messages += [entry["event"], *(e["exc_value"] for e in entry.get("error_detail", []))]
        return "\n".join(messages)

    def call(self, method: str, path: str, body: object = None) -> Any:
        connection = HTTPConnection(LOOPBACK, self._port, timeout=120)
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        try:
            target = path if path.startswith("/") else f"/api/v2/{path}"
            connection.request(method, target, body and json.dumps(body), headers)
            response = connection.getresponse()
            answer = response.read()
        finally:
            connection.close()
        assert response.status < 300, f"{method} {path}: {response.status} {answer.decode()}"
        return json.loads(answer or "null")

    def _runs(self, query: str) -> list[dict[str, Any]]:
        return self.call("GET", f"{DAG}/dagRuns?{query}")["dag_runs"]

    def _run(self, day: str) -> dict[str, Any]:
        [run] = self._runs(f"logical_date_gte={day}T00:00:00Z&logical_date_lte={day}T00:00:00Z")
        return run

    def _is_ready(self) -> bool:
        for name, service in self._services.items():
            assert is_alive(service), (self._home / f"{name}.log").read_text()
        try:
            self._token = self._token or self.call("GET", "/auth/token")["access_token"]
        except ConnectionError:
            return False
        assert self.call("GET", "importErrors")["import_errors"] == []
        return bool(self.call("GET", "dags")["dags"])
