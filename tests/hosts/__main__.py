"""Run this folder's tests in namespaces of their own: python -m tests.hosts [PYTEST'S OPTIONS]."""

import sys

from tests.hadoop import downloads
from tests.hadoop.namespaces import run_tests

downloads.fetch_servers()
sys.exit(run_tests("hosts"))
