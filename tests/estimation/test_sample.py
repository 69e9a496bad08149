import numpy as np
import pandas as pd
import pytest

import rrcone as rr

RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0.01, 0.05, (40, 3)), columns=list("ABC"))
FACTOR = np.random.default_rng(1).normal(0, 0.03, 40)
MAKERS = {
    "ellipsoid": rr.Ellipsoid.from_returns,
    "box": rr.Box.from_returns,
    "scenarios": rr.Scenarios.from_returns,
    "factors": lambda returns, **options: rr.FactorSet.from_returns(returns, FACTOR, **options),
}
DATES = pd.date_range("2020-01-31", periods=40, freq="ME")
BAD_TABLES = {
    "NaN or infinite for B, in 1 of 40": RETURNS.assign(B=RETURNS.B.shift()),
    "NaN or infinite for C": RETURNS.assign(C=RETURNS.C.shift().astype("Float64")),
    "NaN or infinite for A": RETURNS.assign(A=np.inf),
    "at least 2 rows": RETURNS[:1],
    "not 0": RETURNS[:0],
    r"set_index\('Date'\)": RETURNS.assign(Date=DATES),
    r"set_index\('Day'\)": RETURNS.assign(Day=DATES.astype(str)),
    "Month gain in every period": RETURNS.assign(Month=range(202001, 202041)),
    "look like prices": 100 * (1 + RETURNS).cumprod(),
    "A, B, C gain in every period": 1 + RETURNS,
    "Divide by 100": 100 * RETURNS,
    "repeats A": RETURNS.set_axis(list("ABA"), axis=1),
    "has shape": np.zeros((40, 2, 2)),
    "real numbers": "returns.csv",
}


@pytest.mark.parametrize("maker", MAKERS)
@pytest.mark.parametrize("message", BAD_TABLES)
def test_a_bad_table_is_refused_with_its_cause(maker, message):
    with pytest.raises(rr.InputError, match=message):
        MAKERS[maker](BAD_TABLES[message])


@pytest.mark.parametrize("maker", ["ellipsoid", "box"])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 95}, "between 0 and 1"),
        ({"confidence": 1}, "between 0 and 1"),
        ({"confidence": np.nan}, "finite"),
        ({"periods_per_year": 0}, "positive"),
        ({"radius": -1}, "at least 0"),
        ({"covariance": "shrunk"}, "one of"),
        ({"method": "jackknife"}, "one of"),
        ({"block_length": 3}, "belongs to"),
        ({"method": "bootstrap", "radius": 2}, "estimates the radius"),
        ({"method": "bootstrap", "resamples": 10}, "at least 20"),
        ({"method": "bootstrap", "block_length": 30}, "at most half"),
    ],
)
def test_a_bad_option_is_refused(maker, options, message):
    with pytest.raises(rr.InputError, match=message):
        MAKERS[maker](RETURNS, **options)


def test_one_wild_return_is_not_taken_for_a_wrong_unit():
    wild = RETURNS.copy()
    wild.loc[3, "A"], wild.loc[5, "B"] = 946.0, -3.0
    assert rr.Ellipsoid.from_returns(wild).center == pytest.approx(wild.mean().to_numpy())


def test_frames_dicts_lists_and_series_are_read_alike():
    expected = rr.Ellipsoid.from_returns(RETURNS)
    for table in (RETURNS.to_dict("list"), RETURNS.to_dict("records"), RETURNS.astype(object)):
        found = rr.Ellipsoid.from_returns(table)
        assert found.assets == ("A", "B", "C")
        assert found.factor == pytest.approx(expected.factor)
    assert rr.Ellipsoid.from_returns(RETURNS.to_numpy().tolist()).assets is None
    assert rr.Ellipsoid.from_returns(RETURNS.B).assets == ("B",)
    assert rr.Ellipsoid.from_returns(RETURNS.B.rename(None)).center == pytest.approx(
        expected.center[1:2]
    )
