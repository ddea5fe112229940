"""The publisher thread: commits commands, files their reports, and writes the sockets."""
