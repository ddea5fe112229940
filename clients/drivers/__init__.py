"""What connects the core to a socket and a clock: a thread, or an event loop."""
