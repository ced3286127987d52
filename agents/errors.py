"""What goes wrong inside a strategy."""

from typing import NoReturn

LOOPS = "it loops without time passing. Each turn of its loop must yield a timeout of some slots"


class StrategyError(RuntimeError):
    """A strategy raised an exception, which is this one's cause, or gave an unusable answer."""

    user_traceback = ""
    """Where `run` knows it: the cause's traceback as text, from the strategy's own code on."""


class BadAnswer(ValueError):
    """An answer of the wrong shape or out of range. The station reports it as a `StrategyError`."""


def blame(who: str, error: Exception) -> NoReturn:
    """Raise a `StrategyError` that names the strategy which raised `error`, or answered wrongly."""
    if isinstance(error, StrategyError):
        raise error
    if isinstance(error, BadAnswer):
        raise StrategyError(f"{who}: {error}") from None
    raise StrategyError(f"{who}: {type(error).__name__}: {error}") from error
