"""How a command fails: one line that names the cause, and no traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class CommandError(Exception):
    pass


@contextmanager
def explained(*expected: type[Exception]) -> Iterator[None]:
    """Marks errors whose message is already written for the user."""
    try:
        yield
    except expected as error:
        raise CommandError(str(error)) from error


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise CommandError(
            f"{error.name} is missing: install pricetime with its '{extra}' extra, "
            f'as in pip install ".[{extra}]"'
        ) from error
