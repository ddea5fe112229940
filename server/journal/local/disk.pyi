"""What disk.pxd gives to compiled modules, described for mypy."""

EINTR: int
errno: int

def pwrite(fd: int, source: object, size: int, offset: int) -> int: ...
def sync_data(fd: int) -> int: ...
