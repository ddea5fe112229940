"""What funds and fees cost, beside the same work without assets."""

from collections.abc import Iterator
from functools import partial

from loadtest.bench import bots, servers
from loadtest.bench.batches import time_batches
from loadtest.bench.driver import right_reports
from loadtest.bench.results import Plan, Result, rates, verify
from pricetime.clients import Client
from pricetime.engine import Asset, BookConfig, Funding, Venue
from pricetime.engine.records import Records

ACCOUNTS = 100
OPENING = 10**15  # no flow runs out, and yet every order is tested against it
ASSETS = "".join(
    f'[[assets]]\nname = "{name}"\nunit = "{unit}"\nopening = {OPENING}\n'
    for name, unit in (("USD", "0.0001"), ("S0", "1"))
)
TERMS = 'base = "S0"\nquote = "USD"\nmaker_fee_bps = -1\ntaker_fee_bps = "2.5"'


def crowd(plan: Plan) -> Iterator[Result]:
    count = plan.size(bots.BOTS)
    plain, funded = bots.in_turn(
        plan, partial(bots.on_venue, plan, count), partial(_funded_bots, plan, count)
    )
    yield rates(f"{count:,} bots with funds and fees", funded.per_s, "no assets", plain.per_s)


def batches(plan: Plan) -> Iterator[Result]:
    commands = plan.normal.copy()
    commands["account"] = 1 + commands["id"] % ACCOUNTS
    reports = len(right_reports(commands))
    plain, funded = plan.medians(
        *(partial(_time_batches, commands, reports, each) for each in (False, True))
    )
    yield rates(
        f"`process` with funds and fees, for {ACCOUNTS} accounts", funded, "no assets", plain
    )


def memory(plan: Plan) -> Iterator[Result]:
    """Each account holds one asset."""
    accounts, assets = plan.size(10_000), plan.size(1000)
    listed = [f'[[accounts]]\nname = "a{n}"\n' for n in range(accounts)]
    with servers.venue(plan.folder, tables="".join(listed)) as server:
        plain = servers.resident_bytes(server.pid) / servers.MB
    tables = [f'[[assets]]\nname = "A{n}"\nunit = 1\n' for n in range(assets)]
    tables += [f"{table}opening.A{n % assets} = 5\n" for n, table in enumerate(listed)]
    with servers.venue(plan.folder, tables="".join(tables)) as server:
        funded = servers.resident_bytes(server.pid) / servers.MB
        with Client(f"127.0.0.1:{server.port}", account=f"a{accounts - 1}") as client:
            verify(sum(each.balance for each in client.balances()) == 5, "an opening is missing")
    what = f"A server with {accounts:,} accounts and {assets:,} assets, a balance each"
    yield Result(what, f"{funded:.0f} MB", f"no assets: {plain:.0f} MB", funded / plain)


def _time_batches(commands: Records, reports: int, funded: bool) -> float:
    venue, funding = Venue(), None
    if funded:
        quote, base = (venue.add_asset(Asset(unit, opening=OPENING)) for unit in ("0.0001", "1"))
        funding = Funding(base=base, quote=quote, maker_fee_bps=-1, taker_fee_bps="2.5")
        for account in range(1, ACCOUNTS + 1):
            venue.open_account(account)
    venue.add_instrument(BookConfig(min_price_tick=1), funding)
    time_s, made = time_batches(venue, commands)
    verify(made == reports, f"{made} reports instead of {reports}")
    verify(any(each.fees for each in venue.balances()) == funded, "no fees were charged")
    return len(commands) / time_s


def _funded_bots(plan: Plan, count: int) -> bots.Run:
    with servers.venue(plan.folder, terms=TERMS, tables=ASSETS) as server:
        run = bots.trade(plan, server, count)
        with Client(f"127.0.0.1:{server.port}", account="bot0") as client:
            paid = {each.asset: each.balance for each in client.balances()}["USD"] != OPENING
    verify(paid, "a bot traded for nothing")
    return run
