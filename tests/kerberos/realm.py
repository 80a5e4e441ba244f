"""A Kerberos realm on loopback: MIT's KDC, and the settings that make Hadoop trust only it."""

import os
import secrets
import subprocess
from pathlib import Path

import psutil

from tests.hadoop.site_files import SUPERUSER, Site
from tests.isolation import require_namespaces
from tests.kerberos.programs import kdc_folder
from tests.processes import LOOPBACK, free_ports, kill, wait_for

REALM = "EULERSTR.TEST"
USER = "analyst"
PRINCIPAL = f"{USER}@{REALM}"
LOGIN_SECONDS = 150
"""How long the user's tickets and HDFS's delegation tokens last. A whole job must fit in it."""

_SERVICES = {name: f"{name}/localhost@{REALM}" for name in (SUPERUSER, "yarn", "HTTP")}

# Clients would otherwise ask DNS for the KDC, for the realm and for each server's name.
_CLIENTS = """\
[libdefaults]
  default_realm = {realm}
  dns_lookup_kdc = false
  dns_lookup_realm = false
  dns_uri_lookup = false
  dns_canonicalize_hostname = false
  rdns = false
  udp_preference_limit = 1
[realms]
  {realm} = {{
    kdc = {address}
  }}
"""
_KDC = """\
[kdcdefaults]
  kdc_listen = {address}
  kdc_tcp_listen = {address}
[realms]
  {realm} = {{
    database_name = {folder}/principals
    key_stash_file = {folder}/stash
    max_life = 1d
  }}
[dbmodules]
  db_module_dir = {modules}
[logging]
  default = FILE:{folder}/kdc.log
"""


class Realm:
    """A running KDC that knows Hadoop's daemons and one user. All its files are in the folder."""

    def __init__(self, folder: Path) -> None:
        require_namespaces()
        self._folder, self._unpacked = folder, kdc_folder()
        self.keytab, self._services_keytab = folder / "user.keytab", folder / "services.keytab"
        [modules] = self._unpacked.glob("usr/lib/*/krb5/plugins/kdb")
        values = {"realm": REALM, "address": f"{LOOPBACK}:{free_ports(1)[0]}", "folder": folder}
        (folder / "krb5.conf").write_text(_CLIENTS.format(**values))
        (folder / "kdc.conf").write_text(_KDC.format(modules=modules, **values))
        self._environment = {
            "PATH": os.defpath,
            "KRB5_CONFIG": str(folder / "krb5.conf"),
            "KRB5_KDC_PROFILE": str(folder / "kdc.conf"),
        }
        self._run("kdb5_util", "create", "-s", "-P", secrets.token_hex(16))
        for principal in _SERVICES.values():
            self._add(principal, self._services_keytab)
        self._add(PRINCIPAL, self.keytab, "-maxlife", f"{LOGIN_SECONDS}s")
        self._kdc = psutil.Popen([self._unpacked / "run/krb5kdc", "-n"], env=self._environment)
        log = folder / "kdc.log"
        wait_for("the KDC", lambda: log.exists() and "commencing operation" in log.read_text(), 60)

    def close(self) -> None:
        kill([self._kdc])

    def log_in(self, ticket: Path, seconds: int = LOGIN_SECONDS) -> None:
        """Write a new ticket of the user's to this file."""
        self._run("kinit", "-c", ticket, "-l", f"{seconds}s", "-k", "-t", self.keytab, PRINCIPAL)

    @property
    def site(self) -> Site:
        settings = {
            "hadoop.security.authentication": "kerberos",
            "hadoop.user.group.static.mapping.overrides": f"{USER}=;yarn=;{SUPERUSER}=",
            "dfs.block.access.token.enable": "true",
            "dfs.data.transfer.protection": "integrity",
            "dfs.namenode.delegation.token.max-lifetime": 1000 * LOGIN_SECONDS,
            # The web pages, through which the tests look on, take a user's name on trust.
            "ignore.secure.ports.for.testing": "true",
            "hadoop.http.filter.initializers": (
                "org.apache.hadoop.security.AuthenticationFilterInitializer"
            ),
            "dfs.web.authentication.kerberos.principal": _SERVICES["HTTP"],
            "dfs.web.authentication.kerberos.keytab": str(self._services_keytab),
        }
        for daemon in ("dfs.namenode", "dfs.datanode"):
            settings[f"{daemon}.kerberos.principal"] = _SERVICES[SUPERUSER]
            settings[f"{daemon}.keytab.file"] = str(self._services_keytab)
        for daemon in ("yarn.resourcemanager", "yarn.nodemanager"):
            settings[f"{daemon}.principal"] = _SERVICES["yarn"]
            settings[f"{daemon}.keytab"] = str(self._services_keytab)
        config = self._environment["KRB5_CONFIG"]
        java = f"-Djava.security.krb5.conf={config}"  # Java does not read KRB5_CONFIG
        return Site(settings=settings, variables={"KRB5_CONFIG": config, "JAVA_TOOL_OPTIONS": java})

    def _add(self, principal: str, keytab: Path, *options: str) -> None:
        self._run("kadmin.local", "add_principal", "-randkey", *options, principal)
        self._run("kadmin.local", "ktadd", "-k", keytab, principal)

    def _run(self, program: str, *arguments: str | Path) -> None:
        command = [self._unpacked / "run" / program, *arguments]
        subprocess.run(command, env=self._environment, check=True, timeout=60)
