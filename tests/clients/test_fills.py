from pricetime.clients import Client
from pricetime.protocol.operating import MAX_FILLS, SEARCHED_TRADES
from tests.clients.web.gateways import crossing_orders


def all_fills(client):
    fills = part = client.fills()
    while part.more:
        fills += (part := client.fills(part.next))
    return [(each.trade, each.id, each.side, each.price, each.qty, each.role) for each in fills]


def reported_fills(client):
    client.order(0)
    fills = (each for each in client.reports(timeout_s=0) if each.event == "fill")
    return [(each.trade, each.id, each.side, each.price, each.qty, each.detail) for each in fills]


def test_an_account_gets_the_fills_that_it_was_told_of_and_no_others(venue):
    with (
        Client(venue.address, account="one") as one,
        Client(venue.address, account="two") as two,
        Client(venue.address, account="operator") as operator,
    ):
        one.sell("DEMO", MAX_FILLS + 10, 1)
        two.process(crossing_orders(MAX_FILLS + 10)[::2].copy())
        operator.process(crossing_orders(2 * SEARCHED_TRADES))
        one.buy("DEMO", 3, 5)
        one.sell("DEMO", 1, 5)
        operator.auction("DEMO")
        two.sell("DEMO", 2, 5)
        operator.resume("DEMO")
        for client, count in (one, MAX_FILLS + 13), (two, MAX_FILLS + 11):
            fills = all_fills(client)
            assert fills == reported_fills(client) and len(fills) == count
        assert one.fills(2**63 - 1) == [] and not one.fills(2**63 - 1).more
