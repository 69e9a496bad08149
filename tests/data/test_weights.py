import pytest

from rrcone.data import read_weights, weights_csv
from rrcone.errors import InputError
from tests.data.samples import workbook

LAYOUTS = {
    "written": "asset,weight\nNA,0.625\n7203,0.375\n",
    "bare": "NA,0.625\n7203,0.375",
    "pandas": ",0\nNA,0.625\n7203,0.375",
    "across": "NA,7203\n0.625,0.375",
    "across with a date": "date,NA,7203\n2024-01-31,0.625,0.375",
    "european": "\ufeffFonds;Anteil\r\nNA;62,5 %\r\n7203;37,5 %\r\nSumme;100 %\r\n",
    "percent heading": "asset,Weight (%)\n,-\nNA,62.5\n7203,37.5",
    "statement": "Account,123\n\nName,Ticker,Units,Weight\nx,NA,1,0.625\ny,7203,5,0.375\nEnd",
    "workbook": workbook(
        "0%", Held=[["Holdings"], ["x", "Weight %"], ["NA", 0.625], [7203, 0.375]]
    ),
    "result": '{"weights": {"NA": 0.625, "7203": 0.375}, "status": "optimal"}'.encode("utf-16"),
    "object": '{"NA": 0.625, "7203": 0.375}',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(save, layout):
    assert read_weights(save(LAYOUTS[layout])) == {"NA": 0.625, "7203": 0.375}


@pytest.mark.parametrize(
    "names",
    [
        ["=1+1", "+A", "-B", "@C", "\tD", "'=E", "'F"],
        ["a;b", "c;d"],
        ['x "y", z'],
        ["Total"],
        ["5"],
    ],
)
def test_round_trip_is_exact_and_holds_no_formula(save, names):
    weights = {name: (-1) ** i / (i + 3) for i, name in enumerate(names)}
    text = weights_csv(weights)
    assert read_weights(save(text)) == weights
    assert not any(line.lstrip('"')[0] in "=+-@\t" for line in text.splitlines())


def test_an_asset_called_total_is_kept(save):
    assert read_weights(save("A,0.25\nB,0.25\nTotal,0.5"))["Total"] == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,weight\nA,60\nB,40", "sum to 100"),
        ("asset,weight\nA,0.6\nA,0.4", "A more than once"),
        ("asset,weight\nA,0.6\nB,", "no number for 'B'"),
        ("asset,weight\nA,about 0.6\nB,0.4", "not a number"),
        ("A,about 0.6\nB,0.4\nC,0", "not a number"),
        ("asset,x,y\nA,0.6,1\nB,0.4,0", "which column"),
        ("Ding,Teil\nA,0.6\nB,0.4\n\nWas,Wo,Wert\nC,x,0.1\nD,y,0.9", "which column|not a number"),
        (
            "Asset,Teil\nA,0.6\nB,0.4\n\nAsset,Wo,Wert\nC,x,0.1\nD,y,0.9",
            "which column|not a number",
        ),
        (",0\nA 0.5\n", "which column"),
        ('{"weights": [0.6, 0.4]}', "by asset name"),
        ('{"A": 0.6, "A": 0.4}', "A more than once"),
        ('{"A": NaN, "B": true}', "no number for A, B"),
        ('{"weights": {"A"', "not valid JSON"),
    ],
)
def test_faults(save, text, message):
    with pytest.raises(InputError, match=message):
        read_weights(save(text))


def test_a_saved_result_gives_its_weights(save):
    text = '{"format": "rrcone-result", "assets": ["A", "B"], "weights": [0.25, 0.75]}'
    assert read_weights(save(text)) == {"A": 0.25, "B": 0.75}
    with pytest.raises(InputError, match="by asset name"):
        read_weights(save(text.replace('["A", "B"]', "null")))


def test_json_below_a_comment_is_called_faulty_json(save):
    with pytest.raises(InputError, match="not valid JSON"):
        read_weights(save('// held now\n{\n  "A": 1\n}'))
