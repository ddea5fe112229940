"""The protocol's state, without I/O: bytes and the time come in, and bytes go out."""
