"""The ``rrcone`` command. Each subcommand has a file, and `options` declares what they share."""

from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Return 0 for an answer, 2 for bad input and 1 for any other failure."""
    from rrcone.cli.app import app

    try:
        app(None if arguments is None else list(arguments), prog_name="rrcone")
    except SystemExit as end:
        return int(end.code or 0)
    return 0
