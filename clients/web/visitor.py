"""One WebSocket.

Market data is never queued for a visitor: each turn sends the state as it then is, and the next
turn waits for the socket. A slow reader therefore gets fewer messages, and costs no more memory.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial

from aiohttp import WSMsgType, web

from pricetime.clients import ClientError
from pricetime.clients.web import messages, queries
from pricetime.clients.web.account import Account
from pricetime.clients.web.board import Board
from pricetime.clients.web.logins import Logins
from pricetime.clients.web.market import Market
from pricetime.clients.web.messages import Message, Ref
from pricetime.clients.web.standings import PublicStandings

TURN_S = 0.1  # as often as an eye can follow
HEARTBEAT_S = 5  # a page cannot see pings, and must still notice a dead connection
STALL_S = 10  # for a visitor to take a message, as on the venue's own ports
MAX_UNANSWERED = 256  # then reading waits, which is a bot's back-pressure

# What takes time is begun only in its turn, so a visitor has one query at the venue at most.
_Answer = Message | Callable[[], Awaitable[Message]]


class Visitor:
    def __init__(
        self,
        socket: web.WebSocketResponse,
        market: Market,
        logins: Logins,
        standings: PublicStandings,
    ) -> None:
        self._socket = socket
        self._market = market
        self._logins = logins
        self._standings = standings
        self._symbol = ""
        self._board: Board | None = None
        self._shown_venue: tuple[bool, list[Message]] | None = None
        self._shown_market, self._shown_trade, self._shown_bar_s = "", -1, 0
        self._account: Account | None = None
        self._answers: asyncio.Queue[tuple[Ref, _Answer]] = asyncio.Queue(MAX_UNANSWERED)
        self._tasks = asyncio.TaskGroup()
        self._sent_s = 0.0

    async def serve(self) -> None:
        """Returns when the visitor has left, or has stopped reading."""
        try:
            async with self._tasks:
                self._tasks.create_task(self._show())
                self._tasks.create_task(self._answer())
                self._tasks.create_task(self._read())
        except* (ConnectionError, TimeoutError):
            pass
        finally:
            if self._account:
                await self._logins.log_out(self._account)

    async def _send(self, message: Message | str) -> None:
        text = message if isinstance(message, str) else messages.encode(message)
        self._sent_s = time.monotonic()
        async with asyncio.timeout(STALL_S):
            await self._socket.send_str(text)

    async def _show(self) -> None:
        market = self._market
        while True:
            if market.connected or not market.is_skipping:
                await self._show_venue()
            board = market.watch(self._symbol) if self._symbol else None
            if board and (board.live or not market.is_skipping):
                await self._show_board(board)
            if time.monotonic() - self._sent_s > HEARTBEAT_S:
                await self._send({"type": "heartbeat"})
            await asyncio.sleep(TURN_S)

    async def _show_venue(self) -> None:
        connected = self._market.connected
        venue = connected, self._market.listings
        if venue != self._shown_venue:
            self._shown_venue = venue
            await self._send(
                {
                    "type": "venue",
                    "version": messages.VERSION,
                    "connected": connected,
                    "login": self._logins.are_taken,
                    "instruments": venue[1],
                }
            )

    async def _show_board(self, board: Board) -> None:
        if board is not self._board:
            self._board = board
            self._shown_market, self._shown_trade, self._shown_bar_s = "", -1, 0
        if (market := board.market()) != self._shown_market:
            self._shown_market = market
            await self._send(market)
        if board.last_trade != self._shown_trade:
            self._shown_trade, bars = board.last_trade, board.bars(self._shown_bar_s)
            if bars["bars"]:
                self._shown_bar_s = bars["bars"][-1][0]
            await self._send(bars)

    async def _read(self) -> None:
        async for frame in self._socket:
            if frame.type not in (WSMsgType.TEXT, WSMsgType.BINARY):
                break
            before, answer = self._account, await self._take(frame.data)
            await self._answers.put((messages.find_ref(frame.data), answer))
            if self._account and self._account is not before:
                await self._answers.join()  # the reply says where the reports begin
                self._tasks.create_task(self._relay(self._account))
        raise ConnectionError("the visitor has left")

    async def _answer(self) -> None:
        while True:
            ref, answer = await self._answers.get()
            try:
                message = answer if isinstance(answer, dict) else await answer()
            except (ValueError, ClientError) as error:
                message = messages.refusal(error)
            await self._send(message if ref is None else {**message, "ref": ref})
            self._answers.task_done()

    async def _take(self, data: str | bytes) -> _Answer:
        try:
            return await self._handle(messages.decode(data))
        except (ValueError, ClientError) as error:
            return messages.refusal(error)

    async def _handle(self, request: messages.AnyRequest) -> _Answer:
        account = self._account
        if isinstance(request, messages.Watch):
            if self._market.connected and not self._market.watch(request.symbol):
                raise ValueError(f"the venue has no instrument {request.symbol!r}")
            self._symbol, self._board = request.symbol, None
            return messages.done()
        if isinstance(request, messages.Login):
            if account:
                raise ValueError("already logged in; use one connection for each account")
            self._account = await self._logins.log_in(request)
            return self._account.welcome()
        if account is None:
            if isinstance(request, messages.GetStandings) and not request.asset:
                return self._standings.read
            raise ClientError("not_logged_in", "log in first")
        if isinstance(request, messages.Query):
            account.check_connected()
            return partial(queries.answer, account.client, request)
        return partial(account.reply, request, account.submit(request))

    async def _relay(self, account: Account) -> None:
        farewell = await account.relay(self._send)
        await self._logins.log_out(account)
        self._account = None
        await self._answers.put((None, farewell))
