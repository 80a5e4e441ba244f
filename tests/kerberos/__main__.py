"""Run this folder's tests in namespaces of their own: python -m tests.kerberos [OPTIONS]."""

import sys

from tests.hadoop import downloads
from tests.hadoop.namespaces import run_tests
from tests.kerberos.realm import PACKAGES

downloads.fetch_servers()
downloads.debian_folder(*PACKAGES)
sys.exit(run_tests("kerberos"))
