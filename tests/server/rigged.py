"""`pricetime`, with faults that a test turns on by making a file in the folder that it names first.

`hold`: every sync waits. `full`: a sync fails. `depose`: one append finds another writer.
`crash-matching`, `crash-network`, `crash-publisher`: that thread raises.
`stick`: matching stops at its next snapshot.
`rest`, if there at the start: the feed takes an hour's rest after each round of writes.
"""

import errno
import os
import sys
import time
from importlib import import_module
from pathlib import Path

from pricetime.cli.main import main
from pricetime.server import pipeline, service
from pricetime.server.handoff import snapshotter
from pricetime.server.journal import Deposed, files
from pricetime.server.journal.local import journal as local
from pricetime.server.network import connection, logins, seats
from pricetime.server.publishing import feed, writers

switches = Path(sys.argv[1])


def before(owner, name, fault):
    real = getattr(owner, name)

    def wrapped(*args):
        fault()
        return real(*args)

    setattr(owner, name, wrapped)


def disk():
    while (switches / "hold").exists():
        (switches / "holding").touch()
        time.sleep(0.01)
    if (switches / "full").exists():
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def stick():
    while (switches / "stick").exists():
        time.sleep(0.01)


def rival():
    if (switches / "depose").exists():
        (switches / "depose").unlink()
        raise Deposed("another server writes the journal")


def crash(thread):
    def fault():
        if (switches / f"crash-{thread}").exists():
            raise RuntimeError(f"a fault in the {thread} thread")

    return fault


class SlowWriter(local.SegmentWriter):
    def append(self, commands):
        super().append(commands)
        disk()


local.SegmentWriter = SlowWriter
before(files, "sync", disk)
before(local.LocalJournal, "append", rival)
before(snapshotter, "capture", stick)
before(snapshotter, "capture", crash("matching"))
before(logins.Logins, "log_in", crash("network"))
before(local.LocalJournal, "append", crash("publisher"))
pipeline.STUCK_S = 1.0
service.SNAPSHOT_S, service.DIGEST_S = 1.0, 0.3
if "relay" in sys.argv:
    import_module("pricetime.server.journal.nats.journal").OUT_OF_TOUCH_S = 2.0
seats.TEMPORARY_LAPSE_S = 0.2
connection.LINGER_S = 60.0
writers.MAX_QUEUED_BYTES_IN_ALL = 1 << 21
if (switches / "rest").exists():
    feed.REST_FACTOR, feed.MAX_REST_S = 10**12, 3600
sys.exit(main(sys.argv[2:]))
