"""A formula with no stored value is never a blank cell."""

import io
import zipfile

import openpyxl
import pytest

import rrcone as rr
from rrcone.data.labelled import read_matrix

PRICES = [["Date", "A", "B"]] + [[f"2024-01-0{d}", 10 + d, 30 - d] for d in range(1, 6)]
WEIGHTS = [["asset", "weight"], ["A", 0.85], ["B", "=0.1+0.05"]]


def book(cell=None, **sheets):
    """A workbook as openpyxl saves it, with other XML for the formula in B3."""
    made, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            if cell and name.endswith("sheet1.xml"):
                start = xml.index('<c r="B3"')
                xml = xml[:start] + cell + xml[xml.index("</c>", start) + 4 :]
            new.writestr(name, xml)
    return changed.getvalue()


@pytest.mark.parametrize(
    "read", [rr.read_weights, rr.read_history, rr.read_assumptions, read_matrix]
)
def test_every_reader_names_the_cell(save, read):
    with pytest.raises(rr.InputError, match=r"'Caps' has a formula .* in B3.* Open and save"):
        read(save(book(Caps=WEIGHTS)))


@pytest.mark.parametrize(
    "cell",
    [
        '<c r="B3"><f t="shared" si="0"/></c>',
        '<c r="B3" t="str"><f>A1</f></c>',
        '<c r="B3"><f>A1</f><v>0</v></c>',  # as XlsxWriter leaves it
    ],
)
def test_other_ways_to_store_no_value(save, cell):
    with pytest.raises(rr.InputError, match="no stored value in B3"):
        rr.read_history(save(book(cell, Data=PRICES)))


def test_stored_values_and_text_are_read(save):
    stored = book('<c r="B3"><f>0.1+0.05</f><v>0.15</v></c>', Data=WEIGHTS)
    assert rr.read_weights(save(stored)).to_dict() == {"A": 0.85, "B": 0.15}
    empty = book('<c r="B3" t="str"><f>""</f><v></v></c>', Data=PRICES)
    assert rr.read_history(save(empty)).returns["A"].iloc[0] == pytest.approx(13 / 11 - 1)
    text = '<c r="B3" t="inlineStr"><is><t>=B</t></is></c>'
    rows = [["weight", "asset"], [0.85, "A"], [0.15, "B"]]
    assert list(rr.read_weights(save(book(text, Data=rows))).index) == ["A", "=B"]


def test_a_sheet_that_is_not_read_does_no_harm(save):
    path = save(book(Cover=[["As of", "=TODAY()"]], Data=PRICES, Sums=[["=1+1"]] * 5))
    assert rr.read_history(path).assets == ("A", "B")
    with pytest.raises(rr.InputError, match="'Sums' has a formula"):
        rr.read_history(path, sheet="Sums")
    path = save(book(Data=[["asset", "weight"], ["A", 1]], Sums=[["=1+1"]]))
    assert rr.read_weights(path).to_dict() == {"A": 1}
