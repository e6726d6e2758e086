"""The errors that a user can act on."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import lru_cache


class QuakeworthError(Exception):
    """Base of every error that Quakeworth raises on purpose."""


class InputError(QuakeworthError, ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


def missing_extra(what: str, package: str, extra: str) -> QuakeworthError:
    return QuakeworthError(f'{what} needs {package}. In the Quakeworth folder, run: pip install ".[{extra}]"')


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the file, row or key in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise
    except RecursionError:
        raise InputError(f"{place}: it is nested too deeply.") from None


def suggest(value: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known name, or else all of them."""
    names = {name.casefold(): name for name in known}
    close = get_close_matches(value.casefold(), names, n=1, cutoff=0.66)
    if close:
        return f"Did you mean '{names[close[0]]}'?"
    return f"Choose from: {', '.join(names.values())}."


@lru_cache(maxsize=4096)
def simplify(name: str) -> str:
    """A name without the case, spaces and punctuation that people vary."""
    return "".join(character for character in name.casefold() if character.isalnum())


def choose(value: str, known: Iterable[str], what: str) -> str:
    """The known name that `value` spells."""
    names = _by_simple_name(tuple(known))
    if simplify(value) not in names:
        raise InputError(f"unknown {what} '{value}'. {suggest(value, names.values())}")
    return names[simplify(value)]


@lru_cache(maxsize=64)
def _by_simple_name(known: tuple[str, ...]) -> dict[str, str]:
    return {simplify(name): name for name in known}
