"""Start and stop the test servers: python -m tests.hadoop up | down | stop NAME | start NAME."""

import argparse
from pathlib import Path

from tests.hadoop.servers import DEFAULT_FOLDER, NAMES, Servers

parser = argparse.ArgumentParser(prog="python -m tests.hadoop", description=__doc__)
parser.add_argument(
    "--folder", type=Path, default=DEFAULT_FOLDER, help="of settings, data and logs"
)
commands = parser.add_subparsers(dest="command", required=True)
commands.add_parser("up", help="start new, empty servers")
commands.add_parser("down", help="stop all the servers, and delete their data")
commands.add_parser("stop", help="kill one server").add_argument("name", choices=NAMES)
commands.add_parser("start", help="start one server again").add_argument("name", choices=NAMES)
options = parser.parse_args()

if options.command == "up":
    servers = Servers.up(options.folder)
    print(f"HDFS, YARN and S3 are up. To use them: . {servers.folder}/env.sh")
elif not (options.folder / "servers.json").exists():
    print(f"No servers were started in {options.folder}.")
    raise SystemExit(options.command != "down")
elif options.command == "down":
    Servers(options.folder).down()
elif options.command == "stop":
    Servers(options.folder).stop(options.name)
else:
    Servers(options.folder).start(options.name)
