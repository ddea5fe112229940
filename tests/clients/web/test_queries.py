import asyncio

from pricetime.clients import AsyncClient
from pricetime.clients.web.queries import MAX_TRADES
from tests.clients.web.gateways import FUNDED, PUBLIC, crossing_orders, visit

BUY = {"symbol": "ACME", "side": "buy", "price": "100.00"}
SELL = BUY | {"side": "sell"}


async def test_amounts_arrive_whole_and_no_funds_is_explained(start_venue, start_web):
    venue = start_venue(FUNDED + '[[assets]]\nname = "ETH"\nunit = "0.000000000000000001"\n')
    web, much = start_web(venue), "999999999.000000000000000001"
    async with (
        visit(web, "buyer", transfers=True) as buyer,
        visit(web, "seller") as seller,
        AsyncClient(venue.address, account="operator") as operator,
    ):
        for account in "buyer", "seller":
            await operator.deposit(account, "ETH", much, id=2**63)
        transfer = await buyer.until("transfer", lambda transfer: transfer["asset"] == "ETH")
        assert (transfer["cause"], transfer["id"]) == ("deposit", str(2**63))
        assert transfer["amount"] == transfer["balance"] == much

        await seller.ask("order", **SELL, qty="2")
        await buyer.ask("order", **BUY, qty="5", id="1")
        assert (await buyer.until("report", lambda r: r["event"] == "fill"))["fee"] == "0.20"
        balances = {row["asset"]: row for row in (await buyer.ask("balances"))["balances"]}
        assert [balances["USD"][name] for name in ("balance", "held", "available")] == [
            *("799.80", "300.30", "499.50")
        ]
        assert (balances["ETH"]["balance"], balances["ACME"]["balance"]) == (much, "2")
        assert (await buyer.ask("terms", symbol="ACME"))["terms"]["quote"] == "USD"

        assert (await buyer.ask("order", **BUY, qty="5"))["text"] == (
            "it needs 500.50 USD, fees included, and 499.50 USD is available "
            "(a balance of 799.80, less 300.30 held by open orders)"
        )
        assert (await buyer.ask("modify", id="1", total_qty="10"))["text"] == (
            "it needs 800.80 USD, fees included, and 799.80 USD is available"
        )
        assert (await seller.ask("order", **SELL, qty="99"))["text"] == (
            "it needs 99 ACME, and 98 ACME is available (a balance of -2, plus 100 of credit)"
        )
        assert "transfer" not in {message["type"] for message in seller.unread}


async def test_a_visitor_sees_the_standings_only_while_the_venue_makes_them_public(
    start_venue, start_web
):
    async def standings_when(kind):
        while (answer := await visitor.ask("standings"))["type"] != kind:
            await asyncio.sleep(0.1)
        return answer

    venue = start_venue(FUNDED)
    web = start_web(venue, "--standings-account", "operator")
    async with (
        visit(web) as visitor,
        visit(web, "buyer") as buyer,
        visit(web, "seller") as seller,
        AsyncClient(venue.address, account="operator") as operator,
    ):
        await seller.ask("order", **SELL, qty="2")
        await buyer.ask("order", **BUY, qty="2")
        assert (await visitor.ask("standings"))["reason"] == "not_permitted"
        [own] = (await buyer.ask("standings"))["standings"]
        assert (own["rank"], own["account"], own["profit"]) == (None, "buyer", "-0.20")

        venue.config.write_text(FUNDED + PUBLIC)
        await operator.reload()
        ranked = (await standings_when("reply"))["standings"]
        assert [(row["rank"], row["account"]) for row in ranked] == [(1, "seller"), (2, "buyer")]
        for query in "balances", "fills", "status", "accounts", "trades":
            assert (await visitor.ask(query))["reason"] == "not_logged_in"

        venue.config.write_text(FUNDED)
        await operator.reload()
        assert (await standings_when("error"))["reason"] == "not_permitted"


async def test_only_an_operator_gets_the_accounts_and_both_sides_of_each_trade(venue, start_web):
    web, count = start_web(venue), MAX_TRADES + 2
    async with (
        visit(web, "operator") as operator,
        visit(web, "trader") as trader,
        AsyncClient(venue.address, account="flood", connection="bot") as flood,
    ):
        await flood.process(crossing_orders(count))
        for query in "status", "accounts", "trades":
            assert (await trader.ask(query))["reason"] == "not_permitted"
        assert (await trader.ask("fills"))["fills"] == []
        assert (await trader.ask("fills", first="9" * 20))["reason"] == "bad_request"

        assert (await operator.ask("status"))["trades"] == str(count)
        accounts = (await operator.ask("accounts"))["accounts"]
        assert {row["name"]: row["connections"] for row in accounts}["flood"] == ["bot"]
        first = await operator.ask("trades")
        rest = await operator.ask("trades", first=first["next"])
        trades = first["trades"] + rest["trades"]
        assert [trade["number"] for trade in trades] == [str(n + 1) for n in range(count)]
        sides = [trades[1][name] for name in ("buyer", "buy_id", "seller", "sell_id")]
        assert sides == ["flood", "2", "flood", "3"]
