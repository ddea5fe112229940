"""Who may log in."""

import hmac
import ipaddress
import re

from msgspec.structs import replace

from pricetime.config.schema import NAME_PATTERN, AccountConfig, Config
from pricetime.protocol.tokens import hash_token
from pricetime.server.errors import ServerError
from pricetime.server.network.operating.entries import Entries
from pricetime.server.state.directory import Directory

OPERATOR = "operator"
_NO_HASH = "sha256:" + "-" * 64


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_tokens(config: Config) -> None:
    for account in () if is_loopback(config.server.host) else config.accounts:
        if not account.token_hash:
            raise ServerError(
                f"account {account.name} needs a token_hash to be served on "
                f"{config.server.host or 'every address'}: make one with `pricetime token`"
            )


class Access:
    """Under one configuration. The accounts that operators made hold under every one."""

    def __init__(
        self, config: Config, directory: Directory, entries: Entries[AccountConfig]
    ) -> None:
        check_tokens(config)
        self._directory, self._entries = directory, entries
        self.listed = {account.name for account in config.accounts}
        local = is_loopback(config.server.host)
        self.is_open = local and not self.listed  # any name may log in, as a guest
        self._needs_key = not local and not self.listed

    def uses_key(self, name: str) -> bool:
        """Whether its token is the one that the server made, having no accounts configured."""
        return self._needs_key and name == OPERATOR and not self._is_made(name)

    def table(self, name: str) -> AccountConfig:
        return self._entries.table(name) or AccountConfig(name, operator=name == OPERATOR)

    def account(self, name: str) -> AccountConfig | None:
        """None for a name that may not log in."""
        if (entry := self._entries.stored.get(name)) and entry.removed:
            return None
        account = self.table(name)
        if self.uses_key(name):
            key = self._directory.names.token_hash or _NO_HASH
            return replace(account, token_hash=key, operator=True, read_only=False)
        if name in self.listed:
            return account if entry else None
        guest = self.is_open and re.match(NAME_PATTERN, name)
        return account if guest or self._is_made(name) else None

    def admit(self, name: str, token: str) -> AccountConfig | None:
        """An unknown name takes as long as a wrong token."""
        account = self.account(name)
        expected = account.token_hash if account else None
        matches = hmac.compare_digest(hash_token(token), expected or _NO_HASH)
        return account if matches or not expected else None

    def is_claimed(self, name: str) -> bool:
        """Whether an account is more than a guest or a memory, and so keeps its number."""
        if name in self.listed or name == OPERATOR:
            return True
        return name in self._entries.stored and self.account(name) is not None

    def _is_made(self, name: str) -> bool:
        entry = self._entries.stored.get(name)
        return entry is not None and entry.filed is None and "token_hash" in entry.settings
