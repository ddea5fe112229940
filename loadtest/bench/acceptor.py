"""A QuickFIX acceptor in Python that only acknowledges orders: the FIX gateway's baseline.

python -m loadtest.bench.acceptor FOLDER PORT, until its standard input closes.
"""

import sys
from pathlib import Path

import quickfix

from tests.clients.fix.engines import Silent, settings


class Acknowledger(Silent):
    count = 0

    def fromApp(self, order: quickfix.Message, session: quickfix.SessionID) -> None:
        self.count += 1
        report, number = quickfix.Message(), str(self.count)
        report.getHeader().setField(35, "8")
        for tag in 11, 54, 55:
            report.setField(tag, order.getField(tag))
        for tag, value in (37, number), (17, number), (150, "0"), (39, "0"), (14, "0"), (6, "0"):
            report.setField(tag, value)
        report.setField(151, order.getField(38))
        quickfix.Session.sendToTarget(report, session)


def main(folder: Path, port: int) -> None:
    text = f"""[DEFAULT]
ConnectionType=acceptor
BeginString=FIX.4.4
SenderCompID=PRICETIME
SocketAcceptPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
FileStorePath=store
DataDictionary=FIX44.xml
[SESSION]
TargetCompID=bench
"""
    chosen, application = settings(text, folder), Acknowledger()
    store = quickfix.FileStoreFactory(chosen)
    acceptor = quickfix.SocketAcceptor(application, store, chosen)
    acceptor.start()
    print("ready", flush=True)
    sys.stdin.read()
    acceptor.stop(True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
