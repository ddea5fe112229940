"""QuickFIX, set up from the settings file in the manual, and checking all that it is sent."""

import re
import sys
import threading
import time
from functools import cache
from pathlib import Path

import quickfix

from tests.clients.fix.peers import Got, Peer, utc
from tests.venues import eventually

DICTIONARY = Path(sys.prefix, "share/quickfix/FIX44.xml")
MANUAL = Path(__file__).parents[3] / "docs/fix.md"


def settings(text, folder, **changes):
    """Its paths are made to lie in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    changes |= {"FileStorePath": folder / "messages", "DataDictionary": DICTIONARY}
    for key, value in changes.items():
        text, count = re.subn(rf"(?m)^{key}=.*$", f"{key}={value}", text)
        assert count, f"the settings have no {key}"
    (folder / "settings.cfg").write_text(text)
    return quickfix.SessionSettings(str(folder / "settings.cfg"))


@cache
def _dictionary():
    return quickfix.DataDictionary(str(DICTIONARY))


def validate(got):
    """Raises unless QuickFIX finds the message to be valid FIX 4.4."""
    message = quickfix.Message(got.text.replace("|", "\x01"), _dictionary(), True)
    _dictionary().validate(message)
    return got


class CheckedPeer(Peer):
    def receive(self):
        message = super().receive()
        return message and validate(message)


class Silent(quickfix.Application):
    def _pass(self, *_):
        pass

    onCreate = onLogon = onLogout = toAdmin = toApp = fromAdmin = fromApp = _pass


class Initiator(Silent):
    """QuickFIX's thread fills `inbox`, and `rejects` with any Reject that goes either way."""

    def __init__(self, folder, port, account, token=""):
        super().__init__()
        self.inbox, self.rejects = [], []
        self.online = threading.Event()
        self._token, self._read = token, 0
        self._id = quickfix.SessionID("FIX.4.4", account, "PRICETIME")
        [text] = re.findall(r"```ini\n(.*?)```", MANUAL.read_text(), re.S)
        hour = utc(time.time() - 3600)[9:]  # so that QuickFIX's day does not end meanwhile
        ours = {"SocketConnectPort": port, "SenderCompID": account}
        self._settings = settings(text, folder, **ours, StartTime=hour, EndTime=hour)
        self._store = quickfix.FileStoreFactory(self._settings)
        self._engine = quickfix.SocketInitiator(self, self._store, self._settings)

    def __enter__(self):
        self._engine.start()
        return self

    def __exit__(self, *_):
        self._engine.stop(True)

    def onLogon(self, _):
        self.online.set()

    def onLogout(self, _):
        self.online.clear()

    def toAdmin(self, message, _):
        got = self._note(message)
        if got.has("35=A") and self._token:
            message.setField(554, self._token)
        if got.has("35=A|34=1"):
            message.setField(141, "Y")

    def fromAdmin(self, message, _):
        self._note(message)

    def fromApp(self, message, _):
        self.inbox.append(self._note(message))

    def send(self, kind, fields, **groups):
        """A group is given as `_146="55=A|55=B"`: one field for each entry."""
        message = quickfix.Message()
        message.getHeader().setField(35, kind)
        if kind in "DFGq":
            message.setField(60, utc())
        for tag, _, value in (field.partition("=") for field in fields.split("|")):
            message.setField(int(tag), value)
        for count, entries in groups.items():
            for tag, _, value in (field.partition("=") for field in entries.split("|")):
                group = quickfix.Group(int(count[1:]), int(tag))
                group.setField(int(tag), value)
                message.addGroup(group)
        quickfix.Session.sendToTarget(message, self._id)

    def expect(self, fields):
        eventually(lambda: len(self.inbox) > self._read or self.rejects)
        assert not self.rejects
        self._read += 1
        return self.inbox[self._read - 1].must(fields)

    def _note(self, message):
        got = Got(message.toString().encode())
        if got[35] == "3":
            self.rejects.append(got.text)
        return got
