"""The command line. A command imports what it needs when it runs, so that --help is quick."""

import errno
import gc
import sys
import warnings

import typer

from . import calibrating, inspecting, lists, planning, simulating
from .output import complain

app = typer.Typer(
    help="Simulate and plan two-tier cellular networks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    simulating.run,
    simulating.sweep,
    planning.plan,
    planning.paper,
    calibrating.calibrate,
    simulating.report,
    inspecting.check,
    lists.sites,
    inspecting.list_strategies,
    inspecting.init,
):
    app.command(_command.__name__.partition("_")[0])(_command)


def main() -> None:
    """Run a command. Status 2 is bad input, 1 a failed strategy or disk, 130 an interruption."""
    gc.set_threshold(50_000)  # Importing and drawing make many objects, and little garbage.
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
    try:
        app()
    except Exception as error:
        from ...agents import StrategyError
        from ...channels.core.errors import InputError

        if isinstance(error, StrategyError):
            complain(f"{error.user_traceback}error: {error}")
        elif isinstance(error, InputError):
            complain(f"error: {error}")
            sys.exit(2)
        elif isinstance(error, OSError):
            resumable = error.errno in (None, errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            complain(
                f"error: {error}"
                + ". Finished drops are kept: run the same command again" * resumable
            )
            sys.exit(1 if resumable else 2)
        else:
            raise
        sys.exit(1)
