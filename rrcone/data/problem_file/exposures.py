"""A risk model's exposures, in which a column of codes may stand for a factor for each code."""

import re
from collections.abc import Sequence

import pandas as pd

from rrcone.data.problem_file.long_form import read_long
from rrcone.data.problem_file.section import Section
from rrcone.data.wording import suggestion
from rrcone.errors import InputError

SPECIFIC = ("specific_variances", "specific_volatilities")
_CLASSIFICATION = re.compile(
    r"sector|industr|countr|region|group|code|(?<![a-z])(gics|icb|naics|sic|trbc)(?![a-z])", re.I
)
# Scores and betas stay far below this, and most schemes' codes start here.
_LEAST_CODE = 10


def read_exposures(section: Section, assets: Sequence[str] | None) -> pd.DataFrame:
    """A column for each factor of ``[risk]``. That of a category is named by its code."""
    section.require("exposures")
    listed = section.names("categories") or []
    # The specific risks are by asset, which tells the assets from the factors in a long file.
    known = (name for key in SPECIFIC if key in section for name in section.vector(key, assets))
    if (found := read_long(section, "exposures", assets or known)) is None:
        found = section.by_asset("exposures", assets, listed)
    if "categories" not in section:
        section.warnings.extend(
            f"The exposure {name!r} looks like codes, but is read as one factor. Under "
            f'[{section.name}], write categories = ["{name}"] for a factor for each code, or '
            "categories = [] if it is a number."
            for name, column in found.items()
            if _looks_like_codes(str(name), column)
        )
    if listed and not section.lists_columns("exposures"):
        for name in listed:
            if name not in found:
                hint = suggestion(name, map(str, found.columns))
                raise InputError(f"{section.where('categories')} names {name!r}. {hint}")
        parts = (
            pd.get_dummies(column.map("{:.15g}".format), dtype=float) if name in listed else column
            for name, column in found.items()
        )
        found = pd.concat(parts, axis=1)
    for name in found.columns[found.columns.duplicated()] if listed else ():
        raise InputError(
            f"Two columns of {section.where('exposures')} give a factor named {name!r}. Give each "
            "column its own codes."
        )
    return found


def styles(exposures: pd.DataFrame) -> list[str]:
    """The factors that are no categories, which have only zeros and ones."""
    return [str(name) for name, column in exposures.items() if not column.isin((0, 1)).all()]


def _looks_like_codes(name: str, column: pd.Series) -> bool:
    if (column % 1 != 0).any() or column.min() < 0 or column.max() <= 1:
        return False
    repeated = column.min() >= _LEAST_CODE and column.nunique() < len(column)
    return bool(repeated or _CLASSIFICATION.search(name))
