"""A real `pricetime fix` process, and a FIX client on a bare socket that shares no code with it."""

import itertools
import re
import socket
import sys
import time
from pathlib import Path

from pricetime.cli.nodes import free_ports
from tests.forks import launch
from tests.venues import PRICETIME, eventually

COMP_ID = "PRICETIME"
BUY, SELL = 1, 2
WAIT_S = 30
_names = (f"name-{number}" for number in itertools.count(1))


def utc(unix_s=None):
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(unix_s))


def sealed(content, begin="FIX.4.4"):
    """A whole message from its fields, which are written with | between them."""
    content = content.replace("|", "\x01") + "\x01"
    data = f"8={begin}\x019={len(content)}\x01{content}".encode("latin-1")
    return data + b"10=%03d\x01" % (sum(data) % 256)


class Got(dict):
    """A message by tag. `pairs` keeps what a repeating group repeats."""

    def __init__(self, data):
        self.text = data.decode("latin-1").replace("\x01", "|")
        fields = [field.partition("=") for field in self.text.split("|")[:-1]]
        self.pairs = [(int(tag), value) for tag, _, value in fields]
        super().__init__(self.pairs)

    def has(self, fields):
        """`fields` is written as in a message. A tag without a value must be absent."""
        wanted = (field.partition("=") for field in fields.split("|"))
        return all(self.get(int(tag), "") == value for tag, _, value in wanted)

    def must(self, fields):
        assert self.has(fields), f"wanted {fields} in {self.text}"
        return self

    def every(self, tag):
        return [value for each, value in self.pairs if each == tag]


def split(data):
    """The whole messages, each checked, and the bytes left over."""
    messages, at = [], 0
    while (head := re.compile(rb"8=FIX\.4\.4\x019=(\d+)\x01").match(data, at)) and (
        end := head.end() + int(head[1]) + 7
    ) <= len(data):
        assert data[end - 8 : end] == b"\x0110=%03d\x01" % (sum(data[at : end - 7]) % 256)
        messages.append(Got(data[at:end]))
        at = end
    return messages, data[at:]


class GatewayProcess:
    """Keeps its port and its store across restarts. `venues` have a `port` and a `feed_port`."""

    def __init__(self, folder, venues, *options, program=PRICETIME):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.store = self.folder / "store"
        [self.port] = free_ports(1)
        self.command = [*program, "fix", "--store", self.store, "--fix-port", self.port, *options]
        self.command += ["--port", ",".join(str(venue.port) for venue in venues)]
        self.command += ["--feed-port", ",".join(str(venue.feed_port) for venue in venues)]
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self.process = launch(self.command, self.folder / "output")
        try:
            eventually(lambda: "accepts FIX" in self.output or self.process.poll())
            assert self.process.poll() is None, self.output
        except BaseException:
            self.kill()
            raise
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    @property
    def output(self):
        return (self.folder / "output").read_text()


class Peer:
    """Keeps its sequence numbers across connections."""

    def __init__(self, port, account, tls=None):
        self.port, self.account, self.tls = port, account, tls
        self.next_out = self.next_in = 1
        self.socket = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.socket:
            self.socket.close()

    def connect(self):
        self.__exit__()
        self.socket = socket.create_connection(("127.0.0.1", self.port), WAIT_S)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self.tls:
            self.socket = self.tls.wrap_socket(self.socket, server_hostname="localhost")
        self._unread, self._rest = [], b""
        return self

    def log_on(self, more=""):
        """Gives the answer, or None if there is none but a disconnect."""
        self.connect().send("A", f"98=0|108=30|{more}")
        return self.receive()

    def log_out(self):
        self.send("5")
        self.receive().must("35=5")
        assert self.receive() is None

    def encode(self, kind, fields=""):
        header = f"35={kind}|34={self.next_out}|49={self.account}|52={utc()}|56={COMP_ID}"
        self.next_out += 1
        return sealed(f"{header}|{fields}".rstrip("|"))

    def send(self, kind, fields=""):
        self.socket.sendall(self.encode(kind, fields))

    def request(self, kind, fields):
        """Gives the ClOrdID that it made."""
        self.send(kind, f"11={(name := next(_names))}|{fields}|60={utc()}")
        return name

    def receive(self):
        """None once the gateway has hung up."""
        while not self._unread:
            try:
                data = self.socket.recv(1 << 16)
            except ConnectionError:
                data = b""
            if not data:
                return None
            messages, self._rest = split(self._rest + data)
            self._unread = messages[::-1]
        message = self._unread.pop()
        if int(message[34]) == self.next_in:
            self.next_in = int(message.get(36, self.next_in + 1))
        return message

    def expect(self, fields):
        message = self.receive()
        assert message, f"disconnected while waiting for {fields}"
        return message.must(fields)

    def expect_nothing(self):
        self.send("1", "112=nothing")
        self.expect("35=0|112=nothing")

    def missed(self):
        """Logs on again, and gives the application messages that were not received."""
        last = int(self.log_on().must("35=A")[34])
        found = []
        if self.next_in <= last:
            self.send("2", f"7={self.next_in}|16=0")
        while self.next_in <= last:
            found.append(self.receive())
        return [message for message in found if message[35] not in "24"]

    def order(self, symbol, side, qty, price, more=""):
        """A limit order, good till cancelled unless `more` says otherwise."""
        tif = "" if "59=" in more else "|59=1"
        fields = f"55={symbol}|54={side}|38={qty}|40=2|44={price}{tif}|{more}"
        return self.request("D", fields.rstrip("|"))

    def rest(self, *terms):
        name = self.order(*terms)
        self.expect(f"35=8|11={name}|150=0|39=0")
        return name

    def hit(self, symbol, side, qty, price):
        name = self.rest(symbol, side, qty, price)
        return self.expect(f"11={name}|150=F|39=2|32={qty}")


def rigged(*statements):
    """The command line, after these statements. `fix` is the package `pricetime.clients.fix`."""
    start = "import pricetime.cli.fix as command, pricetime.clients.fix as fix, sys, os"
    end = "from pricetime.cli.main import main; sys.exit(main())"
    return [sys.executable, "-P", "-c", "\n".join([start, *statements, end])]
