"""What a committee chooses beside the figures: whom to leave out, fees, and a funded ratio."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real

from rrcone.data.assumptions import words
from rrcone.data.assumptions.series import Contents, Series
from rrcone.data.assumptions.settings import Settings
from rrcone.data.assumptions.values import Remarks, is_bare
from rrcone.data.wording import listing, quote, suggestion
from rrcone.errors import InputError, arg

KEYS = ("without_providers", "funded_ratio", "deduct_fees")
_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_FUNDED = 0.05, 5.0  # beyond these, a percent sign is missing or spare


@dataclass(frozen=True)
class Choices:
    """Each is None unless it was given. ``fees`` stand in for a column of them."""

    without_providers: Sequence[str] | None = None
    funded_ratio: float | None = None
    deduct_fees: bool | None = None
    fees: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        ratio, names = self.funded_ratio, self.without_providers
        is_number = isinstance(ratio, Real) and not isinstance(ratio, bool)
        if ratio is not None and not (is_number and _FUNDED[0] <= ratio <= _FUNDED[1]):
            raise InputError(
                f"{arg('funded_ratio')} cannot be {ratio!r}. Give the assets over the "
                "liabilities, such as 0.9 for 90%."
            )
        if self.deduct_fees not in (None, True, False):
            raise InputError(f"{arg('deduct_fees')} must be true or false.")
        if not isinstance(names, Sequence | None) or any(type(n) is not str for n in names or ()):
            raise InputError(f"{arg('without_providers')} must be a list of providers' names.")

    def over(self, settings: Settings) -> "Choices":
        """These choices, with the files' settings where none was made."""
        names, ratio, deduct = self.without_providers, self.funded_ratio, self.deduct_fees
        if names is None and "without_providers" in settings:
            names = settings["without_providers"][1].text
        if ratio is None and "funded_ratio" in settings:
            label, cell = settings["funded_ratio"]
            unit = words.scale_of(label.text) if is_bare(cell) else None
            ratio = cell.number(label.text) * (unit or 1)
            if not _FUNDED[0] <= ratio <= _FUNDED[1]:
                raise cell.error(f"{label.text} cannot be {quote(cell.text)}. Write it as 90%.")
        if deduct is None and "deduct_fees" in settings:
            label, cell = settings["deduct_fees"]
            if (deduct := _ANSWERS.get(cell.text.casefold())) is None:
                raise cell.error(f"{label.text} cannot be {quote(cell.text)}. Write yes or no.")
        names = [names] if isinstance(names, str) else names
        return replace(self, without_providers=names, funded_ratio=ratio, deduct_fees=deduct)


def without(
    names: Sequence[str], forecasts: list[Series], contents: Contents, remarks: Remarks
) -> tuple[list[Series], Contents]:
    """The other providers' forecasts. Risk figures stay where no other provider has any."""
    known = {words.key(series.who): series.who for series in forecasts if series.who}
    gone = set()
    for text in names:
        parts = [text] if words.key(text) in known else re.split(r"[;,]", text)
        for name in map(str.strip, parts):
            if words.key(name) not in known:
                raise InputError(
                    f"{arg('without_providers')} names {quote(name)}, which is no provider. "
                    + (suggestion(name, known.values()) if known else "The forecasts name none.")
                )
            gone.add(words.key(name))
    if not gone:
        return forecasts, contents
    if not (kept := [series for series in forecasts if words.key(series.who) not in gone]):
        raise InputError(f"{arg('without_providers')} leaves no provider. Keep at least one.")
    remarks.note(f"Left out the forecasts of {listing(known[k] for k in known if k in gone)}.")
    series = [s for s in contents.series if words.key(s.who) not in gone]
    matrices = [m for m in contents.matrices if words.key(m.who) not in gone]
    if not matrices or all(s.role != "volatility" for s in series):
        series += [s for s in contents.of("volatility") if s not in series]
    return kept, replace(contents, series=series, matrices=matrices or contents.matrices)
