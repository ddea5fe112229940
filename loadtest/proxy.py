"""A loopback link that can be cut, as a pulled cable is: in silence, with nothing closed."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress

from pricetime.cli.nodes import HOST


def _spawn(work: Callable[..., None], *args: object) -> None:
    threading.Thread(target=work, args=args, daemon=True).start()


class Proxy:
    """What is sent during a cut arrives after it, which is the hardest case for a fence."""

    def __init__(self, target_port: int) -> None:
        self.outward = threading.Event()
        self.inward = threading.Event()
        self.restore()
        self._listener = socket.create_server((HOST, 0))
        self.url = f"nats://{HOST}:{self._listener.getsockname()[1]}"
        _spawn(self._accept, target_port)

    def cut(self) -> None:
        self.outward.clear()
        self.inward.clear()

    def restore(self) -> None:
        self.outward.set()
        self.inward.set()

    def _accept(self, target_port: int) -> None:
        with self._listener, suppress(OSError):
            while True:
                _spawn(self._join, self._listener.accept()[0], target_port)

    def _join(self, near: socket.socket, target_port: int) -> None:
        with near, suppress(OSError), socket.create_connection((HOST, target_port)) as far:
            _spawn(self._carry, far, near, self.inward)
            self._carry(near, far, self.outward)

    def _carry(self, source: socket.socket, target: socket.socket, up: threading.Event) -> None:
        with suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                up.wait()
                target.sendall(data)
        up.wait()
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.restore()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
