"""The subcommands, joined into one program that reports failures in a sentence."""

import functools
import os
from collections.abc import Callable
from typing import Annotated, Any

import typer

import rrcone as rr
from rrcone.cli import terminal
from rrcone.cli.audit import audit
from rrcone.cli.backtest import backtest
from rrcone.cli.crosscheck import crosscheck
from rrcone.cli.export import export
from rrcone.cli.frontier import frontier
from rrcone.cli.inspect import inspect
from rrcone.cli.messages import as_volatility, for_command
from rrcone.cli.options import flattened
from rrcone.cli.solve import solve
from rrcone.cli.solvers import solvers
from rrcone.cli.template import template
from rrcone.cli.verify import verify

_BAD_INPUT = (rr.InputError, rr.InfeasibleError, rr.UnboundedError, rr.UnsupportedError)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"rrcone {rr.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version.", metavar="", callback=_show_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Minimax-regret portfolios with proved bounds. Start with: rrcone solve prices.csv"""


def _explained(command: Callable[..., None]) -> Callable[..., None]:
    """Turn every failure into a message and an exit status."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        status = 1
        try:
            return command(**arguments)
        except (typer.Exit, BrokenPipeError):
            raise
        except rr.RRConeError as error:
            message, status = for_command(error), 2 if isinstance(error, _BAD_INPUT) else 1
            if arguments.get("max_volatility") is not None:
                message = as_volatility(error)
        except KeyboardInterrupt:
            message = "Interrupted."
        except MemoryError:
            message = "The machine ran out of memory. Choose fewer assets with --assets."
        except Exception as error:
            if os.environ.get("RRCONE_DEBUG"):
                raise
            message = (
                f"Unexpected {type(error).__name__}: {error}. This is a fault in rrcone; "
                "set RRCONE_DEBUG=1 for a traceback to report."
            )
        terminal.remark("Error", message)
        raise typer.Exit(status)

    return run


for _command in (
    solve,
    audit,
    frontier,
    inspect,
    verify,
    crosscheck,
    export,
    backtest,
    template,
    solvers,
):
    app.command()(_explained(flattened(_command)))
