"""Where the shell's lines come from: a person at a terminal, or a pipe."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.patch_stdout import patch_stdout

from pricetime.clients.shell.desk import Desk
from pricetime.clients.shell.grammar import completions

MAX_LINE_BYTES = 4096  # far longer than any command
MAX_IDS_OFFERED = 100
REFRESH_S = 0.5  # how soon the prompt shows that the connection has dropped


class _Completer(Completer):
    def __init__(self, desk: Desk) -> None:
        self._desk = desk

    def get_completions(self, document: Document, _: CompleteEvent) -> Iterator[Completion]:
        before, _space, begun = document.text_before_cursor.rpartition(" ")
        ids = sorted(self._desk.open_ids.copy())[-MAX_IDS_OFFERED:]
        for word in completions(before, self._desk.client.instruments, ids):
            if word.lower().startswith(begun.lower()):
                yield Completion(word, -len(begun))


def _history() -> History:
    try:
        state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state")
        file = state / "pricetime" / "history"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch(0o600)
    except (OSError, RuntimeError):  # no home to write to, as in a container
        return InMemoryHistory()
    return FileHistory(file)


def run_prompt(desk: Desk, greeting: str) -> int:
    session: PromptSession[str] = PromptSession(
        history=_history(),
        completer=_Completer(desk),
        complete_while_typing=False,
        reserve_space_for_menu=4,
        refresh_interval=REFRESH_S,
    )

    def prompt() -> str:
        return f"{desk.symbol}{'' if desk.client.connected else ' (reconnecting)'}> "

    def leave_if_ended(_: object) -> None:
        if desk.failure and not session.app.is_done:
            session.app.exit(exception=desk.failure)

    session.app.after_render += leave_if_ended
    print(f"{greeting}You are {desk.client.account}. Try: buy 10 @ 100, book, help. Ctrl-D leaves.")
    with patch_stdout(), desk.watching():
        while True:
            try:
                lines = iter(session.prompt(prompt).splitlines())  # several, if they were pasted
            except KeyboardInterrupt:
                continue
            except EOFError:
                return 0
            try:
                if not all(map(desk.execute, lines)):
                    return 0
            except ValueError as mistake:
                print(mistake)
            except KeyboardInterrupt:
                print("no longer waiting; a request that was made still stands")
            for line in filter(str.strip, lines):
                print(f"not run: {line}")


def run_script(desk: Desk) -> int:
    """Goes on after a mistake, as at the prompt, but then exits with status 1."""
    status = 0
    with desk.watching():
        for number, line in enumerate(
            iter(lambda: sys.stdin.buffer.readline(MAX_LINE_BYTES), b""), 1
        ):
            if len(line) == MAX_LINE_BYTES:
                print(f"line {number}: too long to be a command; stopping", file=sys.stderr)
                return 1
            try:
                if not desk.execute(line.decode("utf-8-sig", "replace")):
                    break
            except ValueError as mistake:
                print(f"line {number}: {mistake}", file=sys.stderr)
                status = 1
    return status
