"""Who may log in."""

import hmac
import ipaddress
import re

from pricetime.config.schema import NAME_PATTERN, AccountConfig, Config
from pricetime.protocol.tokens import hash_token as hash_token
from pricetime.protocol.tokens import new_token as new_token
from pricetime.server.errors import ServerError

OPERATOR = "operator"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Access:
    def __init__(self, config: Config) -> None:
        self.accounts = {account.name: account for account in config.accounts}
        local = is_loopback(config.server.host)
        self.is_open = local and not self.accounts
        self.needs_key = not local and not self.accounts
        for account in config.accounts:
            if not local and not account.token_hash:
                raise ServerError(
                    f"account {account.name} needs a token_hash to be served on "
                    f"{config.server.host or 'every address'}: make one with `pricetime token`"
                )

    def use_key(self, token_hash: str) -> None:
        self.accounts[OPERATOR] = AccountConfig(OPERATOR, token_hash, operator=True)

    def admit(self, name: str, token: str) -> AccountConfig | None:
        """An unknown name takes as long as a wrong token."""
        if self.is_open:
            valid = re.match(NAME_PATTERN, name)
            return AccountConfig(name, operator=name == OPERATOR) if valid else None
        account = self.accounts.get(name)
        expected = account.token_hash if account else None
        matches = hmac.compare_digest(hash_token(token), expected or "sha256:" + "-" * 64)
        return account if matches or not expected else None
