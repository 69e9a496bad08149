"""The options that commands share, in groups. Each group turns its flags into library objects."""

from rrcone.cli.options.base import Files, Json, flattened
from rrcone.cli.options.goal import Goal, Standard
from rrcone.cli.options.mandate import Limits
from rrcone.cli.options.reading import Reading
from rrcone.cli.options.solving import Search, Solving
from rrcone.cli.options.uncertainty import Estimation
from rrcone.cli.options.writing import Writing

__all__ = [
    "Estimation",
    "Files",
    "Goal",
    "Json",
    "Limits",
    "Reading",
    "Search",
    "Solving",
    "Standard",
    "Writing",
    "flattened",
]
