"""What an operator decides: who may log in, and how the venue is set up. In the network thread."""
