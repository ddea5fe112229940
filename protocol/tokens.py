"""An account's secret. A venue is given only its hash to keep."""

import hashlib
import secrets


def new_token() -> str:
    return "pt_" + secrets.token_urlsafe(32)


def hash_token(token: str) -> str:
    """A token is 256 random bits, so a slow hash would add nothing but a way to load the server."""
    return "sha256:" + hashlib.sha256(token.encode()).hexdigest()
