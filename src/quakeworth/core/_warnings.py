"""Warnings and assumptions, collected so that results can carry them.

A warning is something that may make the answer wrong, and that the user should act on. An assumption is a default
that was filled in. Both travel in the same lists of text, where an assumption is told by its type.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


class QuakeworthWarning(UserWarning):
    """Something that may make the answer wrong. As the base of `AssumptionWarning`, a filter on it catches both."""


class AssumptionWarning(QuakeworthWarning):
    """A default that was filled in for something that was not given."""


class Assumption(str):
    """The text of an assumption. Text that is made from it is plain again, so reword it with `reworded`."""

    __slots__ = ()


def warn(message: str) -> None:
    """Note a warning; or pass on a collected message, which keeps its kind."""
    _note(message)


def assume(message: str) -> None:
    """Note a default that was filled in."""
    _note(Assumption(message))


def _note(message: str) -> None:
    collected = _collected.get()
    if collected is None:
        category = AssumptionWarning if isinstance(message, Assumption) else QuakeworthWarning
        warnings.warn(str(message), category, stacklevel=4)
    elif message not in collected:
        collected.append(message)


def reworded(message: str, text: str) -> str:
    """`text`, as the same kind of message."""
    return Assumption(text) if isinstance(message, Assumption) else text


def assumptions_in(messages: Iterable[str]) -> tuple[str, ...]:
    return tuple(each for each in messages if isinstance(each, Assumption))


def cautions_in(messages: Iterable[str]) -> tuple[str, ...]:
    """The warnings proper: all but the assumptions."""
    return tuple(each for each in messages if not isinstance(each, Assumption))


class WarningsByKind:
    """For a result whose `warnings` list both kinds."""

    warnings: tuple[str, ...]

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of the `warnings` that may make the answer wrong, and should be acted on."""
        return cautions_in(self.warnings)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Those of the `warnings` that are defaults, filled in where nothing was given."""
        return assumptions_in(self.warnings)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather Quakeworth's warnings and assumptions in a list, each once, instead of issuing them."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
