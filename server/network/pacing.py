"""How fast one account is read: by its rate limit, and by the work that it causes for nothing."""

from __future__ import annotations

import cython

from pricetime.server.network.operating.members import Member

if not cython.compiled:
    from pricetime.server.system import monotonic_ns

# A fill-or-kill may search a book and change nothing, and its cost is known only afterwards. So an
# account has two groups of them under way at most.
SEARCHES_A_GROUP = 64
# A step takes some 3 ns, so an account can waste a twentieth of the matching thread's time.
REST_NS_PER_STEP = 60
FORGIVEN_NS = 100_000_000  # the rest that an account may owe after a quiet spell


class Pace:
    """It is the account's, so it spans its connections and outlives them."""

    tokens: float  # a bucket that holds one second's worth of requests
    filled_ns: int
    charged: int  # the steps that `rest_until_ns` accounts for
    rest_until_ns: int
    searches: int  # in this group
    searched_to: int  # the ring's cursor after the previous group

    def __init__(self, member: Member, charges: dict[int, int], payer: int) -> None:
        """`payer` is its key among the charges."""
        self.member, self.charges, self.payer = member, charges, payer
        self.charged = charges.get(payer, 0)

    def allowed(self, wanted: int) -> int:
        """How many of that many requests may be read now."""
        per_s = self.member.requests_per_s
        if per_s is None:
            return wanted
        now_ns = monotonic_ns()
        earned = (now_ns - self.filled_ns) / 1e9 * per_s if self.filled_ns else per_s
        self.tokens, self.filled_ns = min(max(self.tokens, 0) + earned, per_s), now_ns
        return int(min(self.tokens, wanted))

    def refill_s(self) -> float:
        return (1 - self.tokens) / (self.member.requests_per_s or 1)

    def rest_s(self) -> float:
        charged = self.charges.get(self.payer, 0)
        if charged == self.charged and not self.rest_until_ns:
            return 0
        now_ns = monotonic_ns()
        owed_ns = (charged - self.charged) * REST_NS_PER_STEP
        self.charged, self.rest_until_ns = charged, max(self.rest_until_ns, now_ns) + owed_ns
        rest_ns = self.rest_until_ns - now_ns
        if not rest_ns:
            self.rest_until_ns = 0
        return max(rest_ns - FORGIVEN_NS, 0) / 1e9

    def waits_for(self, cursor: int, settled: int) -> int:
        """The cursor up to which the ring must settle before the account goes on, or 0."""
        if self.searches >= SEARCHES_A_GROUP:
            if settled < self.searched_to:
                return self.searched_to
            self.searches, self.searched_to = 0, cursor
        return 0

    def count_search(self) -> bool:
        """Says whether that fills the group."""
        self.searches += 1
        return self.searches >= SEARCHES_A_GROUP
