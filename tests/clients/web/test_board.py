import json

from pricetime.clients import Trade
from pricetime.clients.web.board import BARS, SECOND_NS, TAPE_TRADES, Board
from pricetime.clients.web.market import MAX_LAG_S, Lag
from pricetime.protocol import messages as wire
from pricetime.protocol.decimals import Instrument

TINY = Instrument(wire.Listing(1, "TINY", "0.00000001", "0.5"))


def board_with(trades):
    board = Board(TINY)
    for number, (time_s, ticks, lots) in enumerate(trades, 1):
        board.apply(Trade(wire.Trade(number, 1, ticks, lots, 0, int(time_s * SECOND_NS)), TINY))
    return board


def test_a_bar_sums_up_one_second_and_a_quiet_second_has_none():
    board = board_with([(7, 5, 1), (7.2, 9, 1), (7.4, 2, 2), (7.9, 3, 1), (10, 4, 1)])
    first = [7, "0.00000005", "0.00000009", "0.00000002", "0.00000003", "2.5"]
    second = [10, *["0.00000004"] * 4, "0.5"]
    assert (board.bars(0)["reset"], board.bars(0)["bars"]) == (True, [first, second])
    assert (board.bars(10)["reset"], board.bars(10)["bars"]) == (False, [second])


def test_a_board_keeps_only_the_latest_bars_and_trades():
    board = board_with((second, 1, 1) for second in range(1, 2 * BARS + 1))
    assert [bar[0] for bar in board.bars(0)["bars"]] == list(range(BARS + 1, 2 * BARS + 1))
    trades = json.loads(board.market())["trades"]
    assert len(trades) == TAPE_TRADES
    assert (trades[0]["number"], trades[0]["price"]) == (str(2 * BARS), "0.00000001")


def test_lag_is_a_growing_delay_and_not_a_difference_of_clocks():
    lag, limit_ns, skew_ns = Lag(), MAX_LAG_S * SECOND_NS, 3600 * SECOND_NS
    assert not lag.is_too_long(0, skew_ns)
    assert not lag.is_too_long(5, 5 + skew_ns + limit_ns)
    assert lag.is_too_long(6, 7 + skew_ns + limit_ns)
