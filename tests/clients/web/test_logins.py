import asyncio

from pricetime.clients import AsyncClient, Gap
from pricetime.clients.web.account import MAX_UNSENT_REPORTS
from tests.clients.web.gateways import DONE, FUNDED, crossing_orders, visit

BUY = {"symbol": "DEMO", "side": "buy", "qty": "10", "price": "99.50"}
BOT = {"account": "team", "connection": "bot"}


async def seqs(bot, count):
    return [int((await bot.until("report"))["seq"]) for _ in range(count)]


async def test_reports_resume_by_number_after_the_gateway_and_the_venue_die(venue, start_web):
    web = start_web(venue)
    async with visit(web) as bot, AsyncClient(venue.address, account="team") as other:
        welcome = await bot.ask("login", **BOT)
        assert welcome["next_seq"] == "1"
        for _ in range(3):
            await bot.ask("order", **BUY)
        web.kill()
        await other.cancel_all()
    await asyncio.to_thread(venue.restart)

    async with visit(start_web(venue)) as bot:
        resumed = await bot.ask("login", **BOT, session=welcome["session"], next_seq="3")
        assert resumed == welcome | {"next_seq": "3"}
        assert not [message for message in bot.unread if message["type"] == "report"]
        await bot.ask("order", **BUY)
        assert await seqs(bot, 5) == [3, 4, 5, 6, 7]


async def test_transfers_resume_by_their_own_number(start_venue, start_web):
    venue = start_venue(FUNDED)
    web = start_web(venue)
    async with visit(web) as bot:
        welcome = await bot.ask("login", **BOT)
    async with AsyncClient(venue.address, account="operator") as operator, visit(web) as bot:
        for id in 1, 2, 3:
            await operator.deposit("team", "USD", id, id=id)
        second = str(int(welcome["next_transfer"]) + 1)
        place = {"session": welcome["session"], "next_seq": "1", "next_transfer": second}
        await bot.ask("login", **BOT, **place, transfers=True)
        assert [(await bot.until("transfer"))["balance"] for _ in "ab"] == ["1003.00", "1006.00"]


async def test_a_resumed_session_stays_with_the_new_socket_while_the_old_is_open(venue, start_web):
    web = start_web(venue)
    async with visit(web) as old, visit(web) as new, visit(web, "team") as unnamed:
        login = BOT | {"cancel_on_disconnect": True}
        place = {"session": (await old.ask("login", **login))["session"], "next_seq": "1"}
        await old.ask("order", **BUY, id="1")
        assert (await new.ask("login", **login, **place))["status"] == "done"
        assert (await old.until("logged_out"))["reason"] == "replaced"
        assert (await new.ask("reduce", id="1", qty="1"))["leaves"] == "9"
        assert await seqs(new, 2) == await seqs(unnamed, 2) == [1, 2]

        assert (await old.ask("login", **BOT))["session"] != place["session"]
        assert (await new.until("logged_out"))["reason"] == "replaced"
        assert (await new.ask("login", **BOT, **place))["reason"] == "replaced"
        assert (await unnamed.ask("cancel_all"))["status"] == "done"


async def test_a_resume_that_cannot_be_is_refused_with_its_cause(venue, start_web):
    async with visit(start_web(venue)) as bot:
        for login, reason in [
            (BOT | {"next_seq": "1"}, "bad_request"),
            ({"account": "team", "session": "1", "next_seq": "1"}, "bad_request"),
            (BOT | {"session": "1", "next_seq": "0"}, "bad_request"),
            (BOT | {"session": "9" * 20, "next_seq": "1"}, "bad_request"),
            (BOT | {"session": "1", "next_seq": "1"}, "session_lost"),
            (BOT | {"connection": "<b>"}, "bad_login"),
        ]:
            assert (await bot.ask("login", **login))["reason"] == reason
        assert await bot.ask("login", account="team") == DONE


async def test_the_venue_keeps_what_a_resume_can_use_and_no_more(start_venue, start_web):
    venue = start_venue("[limits]\nmin_reports_kept = 1\n", data=False)
    web, last = start_web(venue), 0
    async with AsyncClient(venue.address, account="team") as flood, visit(web) as bot:
        session = (await bot.ask("login", **BOT))["session"]
        while last < MAX_UNSENT_REPORTS + 5000:
            last += len(await flood.process(crossing_orders(2500)))
            wanted = {"type": "report", "seq": str(last)}  # `orders` has a seq too, and overtakes
            while not wanted.items() <= (await bot.socket.receive_json()).items():
                pass
        await bot.ask("cancel_all")  # behind the gateway's acknowledgement
        await flood.process(crossing_orders(1))
    place = BOT | {"session": int(session), "next_seq": 1}
    async with AsyncClient(venue.address, **BOT, place=place) as client:
        gap = await anext(client.reports())
        assert isinstance(gap, Gap) and gap.next <= last - MAX_UNSENT_REPORTS + 1
