"""The event loop's thread: listeners, logins, pacing, and requests into the command ring."""
