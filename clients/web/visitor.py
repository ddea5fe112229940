"""One WebSocket.

Market data is never queued for a visitor: each turn sends the state as it then is, and the next
turn waits for the socket. A slow reader therefore gets fewer messages, and costs no more memory.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from aiohttp import WSMsgType, web

from pricetime.clients import AsyncClient, ClientError, Outcome
from pricetime.clients.web import messages
from pricetime.clients.web.account import MAX_UNSENT_REPORTS, Account
from pricetime.clients.web.board import Board
from pricetime.clients.web.market import Market
from pricetime.clients.web.messages import Message, Ref

TURN_S = 0.1  # as often as an eye can follow
HEARTBEAT_S = 5  # a page cannot see pings, and must still notice a dead connection
STALL_S = 10  # for a visitor to take a message, as on the venue's own ports
LOGIN_S = 10
MAX_UNANSWERED = 256  # then reading waits, which is a bot's back-pressure

NewClient = Callable[..., AsyncClient]
_Answer = Message | Awaitable[Outcome]


class Visitor:
    def __init__(
        self, socket: web.WebSocketResponse, market: Market, new_client: NewClient | None
    ) -> None:
        self._socket = socket
        self._market = market
        self._new_client = new_client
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
                await self._account.client.close()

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
                    "login": self._new_client is not None,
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
            answer: _Answer
            try:
                answer = await self._handle(messages.decode(frame.data))
            except ValueError as error:
                answer = messages.error("bad_request", str(error))
            except ClientError as error:
                answer = messages.error(error.reason, error.text)
            await self._answers.put((messages.find_ref(frame.data), answer))
        raise ConnectionError("the visitor has left")

    async def _answer(self) -> None:
        while True:
            ref, answer = await self._answers.get()
            if not isinstance(answer, dict):
                try:
                    answer = messages.outcome(await answer)
                except ClientError as error:
                    text = f"the request may have been applied: {error.text}"
                    answer = messages.error("unknown_outcome", text)
            await self._send(answer if ref is None else {**answer, "ref": ref})

    async def _handle(self, request: messages.AnyRequest) -> _Answer:
        if isinstance(request, messages.Watch):
            if self._market.connected and not self._market.watch(request.symbol):
                raise ValueError(f"the venue has no instrument {request.symbol!r}")
            self._symbol, self._board = request.symbol, None
        elif isinstance(request, messages.Login):
            await self._log_in(request)
        elif self._account:
            return self._account.submit(request)
        else:
            raise ClientError("not_logged_in", "log in first")
        return {"type": "reply", "status": "done"}

    async def _log_in(self, login: messages.Login) -> None:
        if self._new_client is None:
            raise ClientError("view_only", "this page only shows the market")
        if self._account:
            raise ValueError("already logged in; use one connection for each account")
        client = self._new_client(
            account=login.account,
            token=login.token,
            cancel_on_disconnect=login.cancel_on_disconnect,
            max_unread=MAX_UNSENT_REPORTS,
        )
        with suppress(TimeoutError):
            async with asyncio.timeout(LOGIN_S):
                self._account = Account(await client.connect(), self._send)
        if not self._account:
            raise ClientError("unreachable", f"the venue took no login for {LOGIN_S} s")
        self._tasks.create_task(self._relay(self._account))

    async def _relay(self, account: Account) -> None:
        farewell = await account.relay()
        await account.client.close()
        self._account = None
        await self._answers.put((None, farewell))
