"""A FIX 4.4 acceptor on top of the public clients. `docs/fix.md` is the manual."""
