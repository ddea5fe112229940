"""Kills a busy venue again and again, then checks that nothing was lost, doubled or forgotten.

python -m loadtest.kills --kills 200
"""

import argparse
import random
import sys
import time
from contextlib import closing
from pathlib import Path

from tqdm import trange

from loadtest.crowd import Crowd
from loadtest.trials import VENUE, Broken, conclude
from pricetime.config.schema import JournalConfig
from tests.venues import VenueProcess

# Small segments and frequent snapshots, so that kills land in the making of both.
CONFIG = f"""{VENUE}
[journal]
segment_mb = 1
snapshot_commands = 500
[limits]
trades_kept = 50_000
"""
LONGEST_LIFE_S = 0.6
EARLY_SHARE = 0.15  # of kills, which strike a server that is still recovering


def run(folder: Path, kills: int, seed: int) -> str:
    draw = random.Random(seed)
    venue = VenueProcess(folder, CONFIG)
    began_s = time.monotonic()
    with venue, closing(Crowd([venue.address], [[venue.feed_address]] * 2, seed, 0)) as crowd:
        start_s = time.monotonic() - began_s
        crowd.wait_for_trading()
        for kill in trange(kills, unit="kill", disable=None):
            early = kill and draw.random() < EARLY_SHARE
            if early:
                venue.launch()
                time.sleep(start_s * draw.uniform(0.7, 1.1))
            elif kill:
                began_s = time.monotonic()
                venue.start()
                start_s = time.monotonic() - began_s
            if not early:
                if draw.random() < 0.5:  # otherwise the kill may land among the logins
                    crowd.wait_for_trading()
                time.sleep(draw.uniform(0, LONGEST_LIFE_S))
            if venue.process.poll() is not None or "passed over a snapshot" in venue.output:
                raise Broken(f"after {kill} kills the server said:\n{venue.output}")
            venue.kill()
        venue.start()
        crowd.wait_for_trading()
        verdict = crowd.audit(JournalConfig(data=str(venue.data)))
    return f"After {kills} kills, {verdict}."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    return conclude(lambda folder: run(folder, args.kills, args.seed))


if __name__ == "__main__":
    sys.exit(main())
