"""The hosts are as separate as the other tests take them to be."""

import socket
from subprocess import CalledProcessError

import pytest

pytestmark = pytest.mark.hosts


def test_hosts_can_write_no_common_folder_and_have_no_route_out(network, tmp_path):
    with network.host("one", own_folder=tmp_path) as one, network.host("two") as two:
        one.run(f"touch /tmp/note {tmp_path}/note")
        for command in ("ls /tmp/note", f"touch {tmp_path}/note", "test -w .", "test -w /var/tmp"):
            with pytest.raises(CalledProcessError):
                two.run(command)
        [route] = two.run("ip route").splitlines()
        assert route.startswith("192.0.2.0/24 ")


def test_a_cut_link_passes_nothing_until_it_is_mended(network):
    with network.host("one") as host, socket.create_server((network.site.host, 0)) as server:
        address, port = server.getsockname()
        connect = f"bash -c ': >/dev/tcp/{address}/{port}'"
        host.run(f"timeout 30 {connect}")
        with host.cut(), pytest.raises(CalledProcessError):
            host.run(f"timeout 1 {connect}")
        host.run(f"timeout 30 {connect}")
