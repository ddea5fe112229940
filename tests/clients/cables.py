"""A loopback cable between a client and a venue, which a test can pull out."""

import socket
import threading
from contextlib import suppress


class Cable:
    def __init__(self, port):
        self.plugged = True
        self.connections = 0
        self._port = port
        self._ends = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._ends.append(self._listener)
        self.cut()

    def cut(self):
        ends, self._ends = self._ends, []
        for end in ends:
            _hang_up(end)

    def _accept(self):
        with self._listener, suppress(OSError):
            while near := self._listener.accept()[0]:
                if not self.plugged:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._port))
                self.connections += 1
                self._ends += near, far
                for pair in (near, far), (far, near):
                    threading.Thread(target=_carry, args=pair, daemon=True).start()


def _hang_up(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)


def _carry(source, sink):
    with source, suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
    _hang_up(sink)
