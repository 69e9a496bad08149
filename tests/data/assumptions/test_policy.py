import pytest

import rrcone as rr
from tests.data.assumptions.books import NAMES

GROUPS = "\nGroup|Min|Max\nRisky|50%|90%"
LAYOUTS = {
    "a column of groups": "Asset|Min|Max|Group\nEquity|20%|60%|Risky\nHigh Yield|10%|30%|Risky\n"
    "Cash|0%|40%|Safe\n" + GROUPS,
    "bare percentages, groups to the right": "Asset|Lower bound|Upper bound|Type||Group|Min|Max\n"
    "Equity|20|60|Risky||Risky|50|90\nHigh Yield|10|30|Risky\nCash|0|40",
    "subheadings": "Asset|Low|High\nRISKY\nEquity|0.2|0.6\nHigh Yield|0.1|0.3\nSafe\nCash|0|0.4\n"
    + GROUPS,
    "ranges and members": "Asset|Range\nEquity|20-60%\nHigh Yield|10% to 30%\nCash|0 – 40 %\n\n"
    "Group|Members|Min|Max\nRisky|Equity, High Yield|50%|90%",
    "rows above their members": "Asset|Min|Max\nRisky|50%|90%\nEquity|20%|60%\nHigh Yield|10%|30%\n"
    "Safe|0%\nCash|0%|40%",
    "subtotals": "Asset|Min|Max\nEquity|20%|60%\nHigh Yield|10%|30%\nTotal Risky|50%|90%\n"
    "Cash|0%|40%\nTotal Safe|0%\nTotal|30%|130%",
    "a table of groups alone": "Asset|Min|Max\nEquity|20%|60%\nHigh Yield|10%|30%\nCash|0%|40%\n\n"
    "Asset|Group\nEquity|Risky\nHigh Yield|Risky\nCash|Safe\n" + GROUPS,
    "tolerances": "Asset|Target|Range|Group\nEquity|40%|±20%|Risky\nHigh Yield|20%|+/-10%|Risky\n"
    "Cash|40%\n\nAsset|Minimum|Maximum\nCash|0%|40%\n" + GROUPS,
    "merged beside the assets": "Group|Asset|IPS min|IPS max|Group min|Group max\n"
    "Risky|Equity|20%|60%|50%|90%\n|High Yield|10%|30%\nCash|Cash|0%|40%|0%",
    "across": "|Equity|High Yield|Cash\nMin|20%|10%|0%\nMax|60%|30%|40%\n\n"
    "Group|Min|Max|Assets\nRisky|50%|90%|Equity; High Yield",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    found = read(Policy=LAYOUTS[name])
    limits = found.constraints
    assert [limits.lower[name] for name in NAMES] == pytest.approx([0.2, 0.1, 0])
    assert [limits.upper[name] for name in NAMES] == pytest.approx([0.6, 0.3, 0.4])
    assert limits.groups[0] == rr.Group(NAMES[:2], lower=0.5, upper=0.9, name="Risky")
    assert (found.scenarios, found.warnings) == (("North", "South"), ())


@pytest.mark.parametrize(
    "text",
    [
        "Asset|Current allocation (30 Sep 2026)\nEquity|75\nCash|25\nTotal|100",
        "Asset|Market value\nEquity|3\nHigh Yield|-\nCash|1",
        "Asset|Current\nEquity|$3,000,000\nCash|$1,000,000",
        "Asset|Value|Weight\nEquity|3000|75%\nCash|1001|25%",
        "Holdings\nAsset|Pension fund\nEquity|0.75\nCash|0.25",
    ],
)
def test_the_current_allocation(read, text):
    assert read(Fund=text).constraints.previous == {"Equity": 0.75, "High Yield": 0, "Cash": 0.25}


def test_settings(read):
    found = read(
        Policy="Asset|Current|Target\nEquity|50%|100%\nCash|50%\nHigh Yield",
        Settings="Risk aversion:|3.5\nMaximum turnover|20%\nTrading costs (bps)|15|one way\n"
        "Tracking error limit (%)|4",
    )
    limits = found.constraints
    assert found.objective == rr.Utility(3.5)
    assert (limits.max_turnover, limits.costs, limits.max_tracking_error) == (0.2, 0.0015, 0.04)
    assert limits.benchmark == {"Equity": 1, "High Yield": 0, "Cash": 0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Asset|Max\nEquty|50%\nCash|20%", "A2: 'Equty' is neither .* Did you mean 'Equity'"),
        ("Asset|Current\nEquity|40%\nHigh Yield|20%\nCash|20%\nGold|20%", "A5: 'Gold' is neither"),
        (GROUPS, "A2: 'Risky' is neither"),
        ("Group|Max|Members\nRisky|50%|Equity, Gold", "C2: 'Gold' is no asset"),
        ("Asset|Min|Max\nEquity|50%|40%\nCash|0%|9%", "B2: The minimum of Equity, 50.0%, exceeds"),
        ("Asset|Max\nEquity|9%\nHigh Yield|6%\nCash|3%", "maxima sum to 18.0%.*'Return low'"),
        ("Asset|Current\nEquity|50%\nCash|40%", "B2: The current weights sum to 90.0%"),
        ("Asset|Max\nEquity|50\nCash|0.4", "B3: '0.4' makes the maximum of Cash 0.4%"),
        ("Asset|Max\nEquity|50%\nCash|9%\nEquity|40%", "B4: Equity has another maximum in .*B2"),
        ("Asset|Max\nEquity|50%\nCash|ask", "B3: 'ask'"),
        ("Maximum turnover|20%", "A1: Maximum turnover needs .* 'Current'"),
        ("Trading costs|0.2", "B1: Trading costs has no unit"),
    ],
)  # fmt: skip
def test_faults_are_refused_by_cell(read, text, message):
    with pytest.raises(rr.InputError, match=message):
        read(Policy=text)
