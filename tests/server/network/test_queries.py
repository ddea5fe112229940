"""Queries among an account's requests."""

from pricetime.protocol import messages as m
from pricetime.protocol import operating
from tests.server.wire import BUY


async def test_status_and_accounts_show_the_requests_that_were_sent_just_before(shared, dial):
    book, operator = await dial.new_book(shared), await dial.orders(shared, "operator")
    add = m.Add(operator.number(), book, book, BUY, 1, 1)
    operator.send(add, operating.GetStatus(1))
    status = await operator.first(operating.StatusPart)
    assert status.instruments[book - 1].open_orders == 1

    operator.send(m.CancelAll(operator.number()), operating.GetAccounts(2))
    accounts = (await operator.first(operating.AccountsPart)).accounts
    assert [each.open_orders for each in accounts if each.name == "operator"] == [0]
