"""Finding the asset that a name stands for: BRK.B, BRK-B and BRK/B US Equity are one."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from rrcone.data.numbers import CURRENCY

# The suffixes that Yahoo, Refinitiv and Bloomberg give each market, and its country as funds write
# it. Words that two markets share, such as CH, fit either.
_MARKETS = (
    ".O .OQ .N .K US UN UW UQ UR UP UA United_States Vereinigte_Staaten NASDAQ NYSE",
    ".L .LON LN United_Kingdom",
    ".DE .XETRA GY GR Germany Deutschland",
    ".PA FP France Frankreich",
    ".AS NA Netherlands",
    ".BR BB Belgium",
    ".SW .VX SW SE VX Switzerland Schweiz",
    ".MI IM Italy",
    ".MC SM SQ Spain",
    ".LS PL Portugal",
    ".IR ID Ireland",
    ".VI AV Austria",
    ".ST SS Sweden",
    ".CO DC Denmark",
    ".OL NO Norway",
    ".HE FH Finland",
    ".TO CN CT Canada",
    ".AX AU AT Australia",
    ".NZ NZ New_Zealand",
    ".T JP JT Japan",
    ".HK HK Hong_Kong China",
    ".SS .SH CH CG C1 China",
    ".SZ CH CS C2 China",
    ".KS .KQ KS KP Korea_(South)",
    ".TW .TWO TT Taiwan",
    ".SI SP Singapore",
    ".NS .BO IN IS IB India",
    ".SA BZ Brazil",
    ".MX MM Mexico",
    ".JO SJ South_Africa",
    ".TA IT Israel",
)
_SUFFIXES = defaultdict[str, set[int]](set)
for _number, _words in enumerate(_MARKETS):
    for _word in _words.upper().split():
        _SUFFIXES[_word if _word[0] == "." else " " + _word.replace("_", " ")].add(_number)
_SUFFIX = re.compile(f"(?<=.)({'|'.join(map(re.escape, _SUFFIXES))})$")
_ONE_CURRENCY = [
    {market for suffix in suffixes.split() for market in _SUFFIXES[suffix]}
    for suffixes in (".DE .PA .AS .BR .MI .MC .LS .IR .VI .HE", ".SS .SZ")
]
_SECTOR_KEY = re.compile(r" (EQUITY|INDEX|CURNCY|COMDTY)$")


def match_names(
    names: Sequence[str], assets: Sequence[str], aliases: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    """The asset of each name that has exactly one, and shares it with no other name.

    Names are tried as written, then in any case, then as tickers, then by their ``aliases``.
    """
    known = set(assets)
    matches = {name: name for name in names if name in known}
    stages: list[tuple[Callable[[str], Sequence[str]], Callable[[str], tuple[str, set[int]]]]] = [
        (lambda name: [name], lambda text: (" ".join(text.upper().split()), set())),
        (lambda name: [name], _ticker),
        (lambda name: aliases.get(name, ()), _ticker),
    ]
    for spellings, parse in stages:
        taken, free = set(matches.values()), defaultdict(list)
        for asset in (asset for asset in assets if asset not in taken):
            root, markets = parse(asset)
            free[root].append((asset, markets))
        options = {
            name: {
                asset
                for root, markets in map(parse, spellings(name))
                for asset, others in free.get(root, ())
                if root and (not markets or not others or markets & others)
            }
            for name in names
            if name not in matches
        }
        claims = Counter(asset for found in options.values() for asset in found)
        lone = {name: min(found) for name, found in options.items() if len(found) == 1}
        matches |= {name: asset for name, asset in lone.items() if claims[asset] == 1}
    return {name: matches[name] for name in names if name in matches}


def by_currency(names: Iterable[str]) -> list[list[str]]:
    """Names, grouped by the currency of their markets. A bare ticker counts as American."""
    groups = defaultdict[object, list[str]](list)
    for name in names:
        if marked := re.search(rf"^([A-Z]+):|\(({CURRENCY})\)$", name):
            mark = marked[1] or marked[2]
            groups[0 if re.match(r"NASDAQ|NYSE|BATS|US|\$", mark) else mark].append(name)
        # In 'MSCI Japan' the country is not where it trades.
        elif re.fullmatch(r"\S+( \w\w)?", _SECTOR_KEY.sub("", name.upper())):
            markets = _ticker(name)[1] or {0}
            shared = (own for own in _ONE_CURRENCY if markets <= own)
            groups[min(next(shared, markets))].append(name)
    return list(groups.values())


def _ticker(name: str) -> tuple[str, set[int]]:
    """A ticker without its punctuation, and the markets that its suffix allows."""
    text = _SECTOR_KEY.sub("", " ".join(name.upper().split()))
    suffix = _SUFFIX.search(text)
    root = re.sub(r"[-./ _*]", "", text[: suffix.start()] if suffix else text)
    # Hong Kong's 5 is 0005 elsewhere, and a spreadsheet drops the zeros of Shenzhen's 000001.
    return root.lstrip("0") if root.isdecimal() else root, _SUFFIXES[suffix[1]] if suffix else set()
