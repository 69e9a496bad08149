"""Risk models with a row for each entry."""

import numpy as np
import pytest

import rrcone as rr

EXPOSURES = "Ticker,Factor,Loading\nA,Market,1.0\nA,Size,0.5\nB,Market,0.8\n"
COVARIANCE = "Row,Column,Number\nMarket,Market,0.04\nMarket,Size,0.002\nSize,Size,0.01\n"
EXPECTED = np.array([[0.0445 + 0.01, 0.0328], [0.0328, 0.0256 + 0.04]])


@pytest.fixture
def read(save):
    def covariance(x=EXPOSURES, f=COVARIANCE, key='"x.csv"', rest='factor_covariance = "f.csv"'):
        save(x, "x.csv"), save(f, "f.csv")
        text = (
            f"version = 1\n[risk]\nexposures = {key}\n{rest}\n"
            "specific_volatilities = { A = 0.1, B = 0.2 }\n"
            "[uncertainty]\ncenter = { A = 0.06, B = 0.05 }\nyears = 5\n"
        )
        return np.asarray(rr.read_problem(save(text, "p.toml")).uncertainty.covariance)

    return covariance


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"f": COVARIANCE + "Size,Market,0.002\n"},
        {"f": COVARIANCE.partition("\n")[2]},
        {
            "x": "Model|F|Id|X|Date\nm|Market|A|1|20250102\n"
            "m|Size|A|.5|20250102\nm|Market|B|.8|20250102"
        },
        {
            "x": EXPOSURES.replace("Market", "1").replace("Size", "2"),
            "f": "Factor 1,Factor 2,V\n1,1,0.04\n2,1,0.002\n2,2,0.01\n",
            "rest": 'factor_covariance = { file = "f.csv" }',
            "key": '{ file = "x.csv" }',
        },
        {
            "f": "a,b,c\nMarket,Market,400\nSize,Market,20\nSize,Size,100\n",
            "rest": 'factor_covariance = "f.csv"\ncovariance_unit = "percent"',
        },
        {
            "f": "Factor1,Factor2,Correlation\nMarket,Size,0.1\n",
            "rest": 'factor_correlations = "f.csv"\nfactor_volatilities = {Market=0.2, Size=0.1}',
        },
    ],
)
def test_long_files_give_the_covariance_worked_by_hand(read, given):
    np.testing.assert_allclose(read(**given), EXPECTED)


def test_unclear_columns_are_listed_and_can_be_stated(read):
    x = ",Ticker,Factor,Raw,Score\n,A,Market,3.1,1.0\n,A,Size,2.2,0.5\n,B,Market,1.4,0.8\n"
    with pytest.raises(rr.InputError, match=r"exposures = \{ file = 'x.csv', .*D 'Raw', E 'Score'"):
        read(x)
    np.testing.assert_allclose(read(x, key='{ file = "x.csv", value_column = "E" }'), EXPECTED)
    with pytest.raises(rr.InputError, match=r'risk\.exposures\.value_column = "Z" names no column'):
        read(x, key='{ file = "x.csv", value_column = "Z" }')


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"x": EXPOSURES + "A,Size,0.5\n"}, "Lines 3 and 5 both give A with Size"),
        ({"x": EXPOSURES + "B,Size,\n"}, "no number for line 5"),
        ({"f": COVARIANCE + "Size,Market,0.003\n"}, "Lines 3 and 5 give different numbers"),
        ({"f": COVARIANCE + "Value,Value,0.01\nValue,Size,0\n"}, "lacks Market with Value"),
        ({"x": "Ticker,Sector,Market\nA,Oil,1.0\nB,Oil,0.8\n"}, "'Oil' .* is not a number"),
    ],
)
def test_faults_are_refused(read, given, cause):
    with pytest.raises(rr.InputError, match=cause):
        read(**given)
