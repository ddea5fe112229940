import socket
import sys
from contextlib import ExitStack

import psutil
import pytest

from pricetime.cli.nodes import HOST, MAX_RESERVED_PORTS, free_ports


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reserve a port")
def test_a_port_that_waits_for_its_server_goes_to_nobody_else():
    promised = set(free_ports(200))
    with ExitStack() as held:
        others = [held.enter_context(socket.create_server((HOST, 0))) for _ in range(500)]
        assert promised.isdisjoint(other.getsockname()[1] for other in others)


def test_a_port_refuses_callers_whenever_its_server_is_not_there():
    (port,) = free_ports(1)
    for _ in range(2):
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection((HOST, port))
        with socket.create_server((HOST, port)), socket.create_connection((HOST, port)):
            pass


def test_only_so_many_ports_stay_reserved():
    before = psutil.Process().num_fds()
    for _ in range(10):
        free_ports(100)
    assert psutil.Process().num_fds() <= before + MAX_RESERVED_PORTS
