"""Port numbers on the command line."""

import argparse
import resource
from contextlib import suppress


def _port(text: str, lowest: int) -> int:
    if not text.isdecimal() or not lowest <= int(text) <= 65_535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from {lowest} to 65535")
    return int(text)


def listening_port(text: str) -> int:
    """0 asks for any that is free."""
    return _port(text, 0)


def ports(text: str) -> list[int]:
    return [_port(word.strip(), 1) for word in text.split(",")]


def allow_many_files() -> None:
    """A connection takes two descriptors, and the usual soft limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        wanted = 1 << 16 if hard == resource.RLIM_INFINITY else min(hard, 1 << 20)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
