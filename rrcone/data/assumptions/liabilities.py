"""A row of liabilities, read as one more asset and then set apart."""

from collections.abc import Mapping

import numpy as np

from rrcone.base.arrays import Array
from rrcone.data.assumptions import words
from rrcone.data.assumptions.cells import Cell
from rrcone.data.assumptions.mapping import Names
from rrcone.data.assumptions.risk import Risk
from rrcone.data.assumptions.series import Contents
from rrcone.data.assumptions.values import Remarks
from rrcone.data.wording import listing
from rrcone.errors import InputError, Message, advice, arg
from rrcone.problem.surplus import Liabilities


def with_row(mapping: Names, contents: Contents) -> Names:
    """A mapping that keeps the liabilities, as it need only name the assets."""
    if not isinstance(mapping, Mapping) or any(
        words.LIABILITIES.fullmatch(words.plain(str(name))) for name in mapping
    ):
        return mapping
    forecast = {entry.key for series in contents.of("return") for entry in series.entries}
    return {**mapping, **{c.text: {} for k, c in contents.liabilities.items() if k in forecast}}


def row_of(owed: dict[str, Cell], ratio: float | None, remarks: Remarks) -> dict[str, Cell]:
    """The one row to set the assets against. There is none without a funded ratio."""
    names = listing(cell.text for cell in owed.values())
    if ratio is None:
        if owed:
            way = f"{arg('funded_ratio', 0.9)}, or the setting 'Funded ratio'"
            way = advice(f" To optimise the surplus, give the funded ratio: {way}.")
            remarks.note(Message(f"Left out {names}, which cannot be held.{way}"))
        return {}
    if not owed:
        raise InputError(
            f"{arg('funded_ratio')} needs a row named Liabilities, with a return, a volatility "
            "and correlations with the assets. Add it."
        )
    if len(owed) > 1:
        raise [*owed.values()][1].error(f"{names} are all liabilities. Keep one row, of one name.")
    return owed


def liabilities_of(
    ratio: float,
    joint: tuple[list[Array], list[Risk]],
    covariances: list[Array],
    names: list[str],
    remarks: Remarks,
) -> Liabilities:
    """``joint`` has each provider's figures with the liabilities last."""
    means, risks = joint
    rows = np.array([r.volatilities * r.volatilities[-1] * r.correlations[-1] for r in risks])
    row = rows.mean(axis=0)
    hedge = np.linalg.lstsq(np.mean(covariances, axis=0), row[:-1], rcond=None)[0]
    if not np.allclose(np.array(covariances) @ hedge, rows[:, :-1], rtol=0, atol=1e-9):
        remarks.warn(
            "The providers differ on risk. Under each, the liabilities are taken to move with the "
            "one mix of assets that tracks them best on the providers' average risk."
        )
    remarks.note(f"Set the assets against the liabilities, at a funded ratio of {100 * ratio:g}%.")
    return Liabilities(
        ratio,
        float(np.mean([mean[-1] for mean in means])),
        float(row[-1]),
        dict(zip(names, row[:-1].tolist(), strict=True)),
        dict(zip(names, (hedge / ratio).tolist(), strict=True)),
    )
