import bz2
import contextlib
import datetime
import gzip
import io
import lzma
import re
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrcone.data import read_history, read_weights, source
from rrcone.errors import InputError
from tests.data.samples import DATES, PRICES, RETURNS, WIDE, check, old_workbook, workbook


def zipped(content, names=("prices.csv", "__MACOSX/._prices.csv")):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return stream.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_told_by_content(save, pack):
    check(read_history(save(pack(WIDE.encode()), "misleading.xlsx")))


@pytest.mark.parametrize("pack", PACKERS)
def test_truncated_archive(save, pack):
    with pytest.raises(InputError, match="damaged"):
        read_history(save(pack(WIDE.encode())[:-30]))


@pytest.mark.parametrize(
    "pack", [*PACKERS, bytes, lambda content: zipped(content, ["[Content_Types].xml"])]
)
def test_size_limit_holds_after_decompression(save, monkeypatch, pack):
    monkeypatch.setattr(source, "MAX_BYTES", 2**16)
    with pytest.raises(InputError, match="size limit"):
        read_history(save(pack(b"0" * 2**17)))


@pytest.mark.parametrize(
    "content",
    [WIDE, workbook(Data=[[1, 2, 3]] * 5), old_workbook([[1, 2, 3]] * 5)],
    ids=["csv", "xlsx", "xls"],
)
def test_cell_limit(save, monkeypatch, content):
    monkeypatch.setattr(source, "MAX_CELLS", 12)
    with pytest.raises(InputError, match="size limit"):
        read_history(save(content))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((form, "Société €") for form in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        ("utf-32", "Société €"),
        ("cp1252", "Société Générale €"),
        ("cp1251", "Газпром нефть"),
        ("cp932", "トヨタ自動車"),
        ("cp949", "삼성전자"),
        ("cp949", "현대모비스 우선주"),
        ("cp950", "台積電 鴻海"),
        ("gbk", "贵州茅台"),
        ("gbk", "格力电器"),  # these bytes are Korean syllables too
        ("gbk", "比亚迪"),
        ("gbk", "泸州老窖 鑫科材料"),  # with rare characters
    ],
)
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings(save, encoding, name, ending):
    text = WIDE.replace("B", name).replace("\n", ending)
    history = read_history(save(text.encode(encoding)))
    check(history, ("A", name))
    assert ("--encoding" in history.notes[0]) != encoding.startswith("utf")


def dated(values):
    days = map(datetime.date.fromisoformat, DATES)
    return [["Date", "A", "B"], *([day, *row] for day, row in zip(days, values, strict=False))]


@pytest.mark.parametrize("action", ["error", "always"])
@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/styles.xml", b"<cellStyles.*</cellStyles>", b""),
        ("xl/worksheets/sheet1.xml", b"(?=</worksheet>)", b'<extLst><ext uri="x"/></extLst>'),
    ],
    ids=["no default style", "an extension"],
)
def test_what_openpyxl_warns_of_does_not_reach_the_host(save, action, part, old, new):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Prices=dated(PRICES)))) as plain,
        zipfile.ZipFile(stream, "w") as odd,
    ):
        for name in plain.namelist():
            content = plain.read(name)
            odd.writestr(name, re.sub(old, new, content) if name == part else content)
    with warnings.catch_warnings(record=True, action=action) as heard:
        filters = list(warnings.filters)
        check(read_history(save(stream.getvalue(), "prices.xlsx")))
        assert (heard, warnings.filters) == ([], filters)


def test_old_workbook(save):
    check(read_history(save(old_workbook(dated(PRICES)))))
    history = read_history(save(old_workbook(dated(RETURNS), "0.0%")))
    np.testing.assert_allclose(history.returns, RETURNS)
    assert history.unit == "percent"


@pytest.mark.parametrize("style", ["0.00_%", "0.00_%_);(0.00)_%", "0.00*%"])
def test_padding_by_a_percent_sign_does_not_scale(save, style):
    check(read_history(save(workbook(style, Data=dated(PRICES)))))
    assert read_weights(save(workbook(style, W=[["A", 0.75], ["B", 0.25]])))["A"] == 0.75


def test_a_long_notice_is_no_unclosed_quote(save):
    check(read_history(save(WIDE + '"' + "Terms apply, as of 2024.\n" * 9 + '"\n')))
    with pytest.raises(InputError, match="unclosed quote"):
        read_history(save(WIDE + '"' + "2024-01-19,1,2\n" * 9))


def test_given_encoding(save):
    path = save(WIDE.replace("B", "Łódź").encode("cp1250"))
    check(read_history(path, encoding="cp1250"), ("A", "Łódź"))
    for encoding in ("utf-8", "klingon"):
        with pytest.raises(InputError, match="--encoding"):
            read_history(path, encoding=encoding)


def test_stray_byte_does_not_garble_utf8(save):
    content = b"\xa9 Bank\n" + WIDE.replace("B", "Société").encode()
    check(read_history(save(content)), ("A", "Société"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(20), r"\.xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text"),
        (zipped(WIDE, ["a.csv", "b.csv"]), "holds 2 files"),
        (zipped("<", ["[Content_Types].xml"]), "workbook is damaged"),
    ],
    ids=["xls", "image", "two files", "broken workbook"],
)
def test_foreign_files(save, content, message):
    with pytest.raises(InputError, match=message):
        read_history(save(content))


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, "a\0b"):
        with pytest.raises(InputError, match="Cannot read"):
            read_history(path)


CELLS = ["", "Date", "A", "Close", "ticker", "weight", "NA", "-", "1", "0", "-2.5", "1,234", "5%"]
CELLS += ["2024-01-15", "2024-01-16", "2024-01-17", "202401", "01/02/24", '"', "1e308", "²"]


@settings(max_examples=5 * settings().max_examples)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=7), st.sampled_from(",; "))
def test_any_table_is_read_whole_or_refused(tmp_path_factory, rows, separator):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(separator.join(row) for row in rows), encoding="utf-8")
    with contextlib.suppress(InputError):
        assert (read_history(path, periods_per_year=12).returns >= -1).all(axis=None)
    with contextlib.suppress(InputError):
        assert abs(sum(read_weights(path).values())) <= 10
