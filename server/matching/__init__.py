"""The matching thread: from the command ring, through the engine, into the receipt ring."""
