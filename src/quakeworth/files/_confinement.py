"""Reading a file that may have come from anyone, without following it to any other."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from quakeworth.core._errors import InputError

_is_confined = ContextVar("is_confined", default=False)


@contextmanager
def confined() -> Iterator[None]:
    """Inside, no path in a file is followed, and nothing reaches GDAL, whose formats can name files and servers."""
    token = _is_confined.set(True)
    try:
        yield
    finally:
        _is_confined.reset(token)


def refuse_if_confined(cause: str) -> None:
    if _is_confined.get():
        raise InputError(cause)
