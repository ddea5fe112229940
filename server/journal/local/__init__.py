"""The journal in a folder on this machine."""
