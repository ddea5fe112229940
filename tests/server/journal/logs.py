"""Commands to store, and the steps that every journal test takes."""

import os
from contextlib import closing, contextmanager
from zlib import crc32

import numpy as np

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import COMMAND
from pricetime.server.journal import open_journal

FUZZ_ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))


def orders(count, seed=0):
    rng = np.random.default_rng(seed)
    commands = np.zeros(count, COMMAND)
    commands["id"] = np.arange(count) + seed * 1_000_000
    commands["price"] = rng.integers(9_900, 10_100, count)
    commands["qty"] = rng.integers(1, 100, count)
    commands["action"] = rng.integers(0, 3, count)
    commands["side"] = rng.integers(0, 2, count)
    commands["account"] = 1
    return commands


def noise(count, seed=0):
    """Commands that do not shrink."""
    return np.frombuffer(np.random.default_rng(seed).bytes(count * 64), COMMAND)


def joined(batches):
    return b"".join(batch.tobytes() for batch in batches)


def opened(folder, read_only=False, **settings):
    return closing(open_journal(JournalConfig(data=str(folder), **settings), read_only=read_only))


@contextmanager
def writing(folder, **settings):
    with opened(folder, **settings) as journal:
        list(journal.follow(0))
        yield journal


def store(folder, batches, **settings):
    with writing(folder, **settings) as journal:
        for batch in batches:
            journal.append(batch)


def stored(folder, position=0, read_only=False):
    with opened(folder, read_only) as journal:
        return joined(journal.follow(position))


def segments(folder):
    return sorted(folder.glob("*.journal"))


def leading(journal, position=0):
    list(journal.follow(position))
    return journal


def logged(join, position=0):
    return joined(join(read_only=True, to_present=True).follow(position))


def checksummed(record):
    return crc32(record[4:]).to_bytes(4, "little") + bytes(record[4:])


def mangled(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 1, 4, 40])
        data[at : at + size] = rng.choice([rng.randbytes(size), b"\xff" * size, bytes(size), b""])
    return data
