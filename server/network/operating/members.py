"""The accounts, as the order port sees them."""

from dataclasses import dataclass


@dataclass(eq=False)
class Member:
    """One account. A change shows in the same object, until its number goes to another name."""

    number: int
    name: str
    operator: bool = False  # may change things
    reader: bool = False  # may look at every account
    requests_per_s: int | None = None
