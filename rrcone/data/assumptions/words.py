"""What a heading or a title says about the numbers under it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


def _any_of(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])".replace(" ", r"[\s_-]*"), re.I)


_ALONE = r"(?=\s*([(%]|$))"  # with more words, "Sigma" is a firm
# Each phrase is taken out before the next is sought, so that "tracking error" is no "error".
_TAGS = {
    tag: _any_of(pattern)
    for tag, pattern in {
        "other": r"sharpe|ratio|(?<!high.)yield|duration|beta|skew(ness)?|kurtosis|drawdown|"
        r"c?var|rank|tracking error|difference|diff|change|dispersion|count|proposed|variance|"
        r"score|rating|yt[mw]",
        "error": rf"(standard|std\.?) err(or)?s?|^s\.?e\.?{_ALONE}|uncertainty",
        "volatility": r"volatili(t(y|ies|ät|é|à|eit)|dad)|vols?|"
        rf"(standard|std?\.?) dev(iations?)?\.?|std|^(sd|sigma){_ALONE}|σ",
        "correlation": r"[ck]orr[eé]lat(ions?|ionen|ies?)|corr",
        "covariance": r"covariances?|cov",
        "arithmetic": r"arithmetic|arith\.?",
        "compound": r"compound(ed)?|geometric|geom?\.?|cagr",
        "nominal": r"nominal",
        "real": r"real(?! (estate|assets?))|(after|over|above) inflation",
        "excess": r"excess|(risk )?premi(um|a)|"
        r"(over|above|vs\.?) (cash|(t )?bills|risk free( rate)?)",
        "net": r"net( of( \w+)? (fees|costs))?|after (fees|costs)",
        "gross": r"gross( of( \w+)? (fees|costs))?|before (fees|costs)",
        "fee": rf"fees?|charges?|expenses?|ocf|ter|^(mer|amc|costs?){_ALONE}",
        "periodic": r"(dai|week|month|quarter)ly|(per|a) (day|week|month|quarter)",
        "return": r"returns?|forecasts?|e ?[(\[]r[)\]]|μ|renditen?|rendements?",
        "summary": r"average|avg\.?|mean|median|consensus",
        "risk": r"risk|risiko|risque",
        "low": r"low(est)?",
        "high": r"high(est)?",
        "min": r"min(imum|ima)?\.?|lower|floor|at least",
        "max": r"max(imum|ima)?\.?|upper|cap|ceiling|at most",
        "band": r"tolerance|bands?|±|\+/-",
        "range": r"ranges?",
        "current": r"current|actual|held|holdings?|existing|today|aktuell",
        "money": r"(market )?value|amount|mv|nav",
        "target": r"target|benchmark|strategic|saa|neutral",
        "cost": r"(trading|transaction|dealing) costs?",
        "policy": r"policy|limits?|constraints?|guidelines?|mandate|permitted|allowed",
        "weight": r"weights?|weighting|(asset )?allocation|portfolio|mix",
    }.items()
}
_FILLER = _any_of(
    r"expected|exp\.?|erwartete|estimated?|assum(ed|ptions?)|annual(i[sz]ed)?|ann\.?|p\.?a\.?|"
    r"(per|a) (year|annum)|(\d+|five|seven|ten|twenty|thirty) (years?|yrs?|y|jahren?|ans)|"
    r"long (term|run)|total|matrix|bound|of|in|per cent|pct|bps?|basis points|usd|eur|gbp|chf"
)
_ASIDE = re.compile(r"[(\[].*?[)\]]|\bas (of|at)\b.*|\d+ \w+ \d{4}", re.I)
_UNIT = re.compile(r"\s*([(\[][^()]*(%|percent|(?<![a-z])bps?\b)[^()]*[)\]]|(,? in)? ?%$)", re.I)
_SIDES = ("low", "high", "min", "max")
# These mean the same beside a provider's name. The rest may be part of one, as in "Low growth".
_STRONG = ("fee", "other", "error", "volatility", "correlation", "covariance")
_WEAK = ("risk", *_SIDES, "band", "range", "cost", "money", "current", "target")
_OF_RETURNS = frozenset({"return", "arithmetic", "compound"})
_QUALIFIERS = ("nominal", "real", "excess", "net", "gross", "periodic")

ASSET = _any_of(r"(sub )?(assets?( class(es)?)?|class)( name)?|anlageklasse|classe d.actifs?")
PROVIDER = _any_of(r"(provider|forecaster|source|scenario|consultant|manager|firm|advis[eo]r)s?")
GROUP = _any_of(r"(asset )?(groups?|category|bucket|sleeve)( name)?|gruppe")
MEMBERS = _any_of(r"members|assets|asset classes|includes|constituents")
TOTAL = _any_of(r"((grand|sub) )?total( (portfolio|fund|assets))?|sum|portfolio|summe|gesamt")
EARLIER = _any_of(r"(prior|previous|last)( (year|review))?|old")
INFLATION = _any_of(r"(\S+ )?(inflation|cpi|(wage|salary) growth)( rate| \(.*\))?")
LIABILITIES = _any_of(
    r"(?!.*(match|hedg|driven))(.* )?"
    r"(liabilit(y|ies)|benefit obligations?|[pd]bo|technical provisions|verbindlichkeiten|passifs?)"
    r"(\W.*)?"
)
# The past, and the parts of a return, have the size of a forecast and stand beside forecasts.
NO_FORECAST = _any_of(
    r"histor(y|ic|ical)|hist\.?|trailing|reali[sz]ed|(past|last) \d+\w*|past|ytd|since \w+|"
    rf"^([cf]y 20\d\d|earnings growth|(equity )?risk premium){_ALONE}|"
    rf"^(income|dividends?|coupon|carry|spread|valuation|diversification)( returns?)?{_ALONE}"
)
SETTING = _any_of(r"(setting|parameter)s?")
# Each setting's name in the manual, and the keys of its spellings.
SETTINGS = {
    "risk_aversion": ("Risk aversion", r"riskaversion(coefficient|lambda|λ)?"),
    "max_volatility": ("Maximum volatility", r"max(imum)?vol(atility)?|volatility(limit|cap)"),
    "years": ("Years of evidence", r"yearsof(evidence|data|history)"),
    "horizon": ("Horizon", r"(investment|projection|time)?horizon(years|inyears)?"),
    "max_turnover": ("Maximum turnover", r"max(imum)?turnover|turnoverlimit"),
    "max_tracking_error": (
        "Maximum tracking error",
        r"max(imum)?trackingerror|trackingerror(limit|budget)",
    ),
    "costs": ("Trading costs", r"(trading|transaction|dealing)costs?"),
    "min_return": (
        "Required return",
        r"required(compound|geometric|arithmetic)?return(compound|geometric|arithmetic)?",
    ),
    "round_to": ("Round to", r"round(weights)?to(nearest)?"),
    "funded_ratio": ("Funded ratio", r"fund(ed|ing)(ratio|level)"),
    "deduct_fees": ("Deduct fees", r"deductfees?"),
    "without_providers": ("Without providers", r"(without|leaveout|excluded?)providers?"),
}


@dataclass(frozen=True)
class Heading:
    """A heading's ``role`` (None if it has no known word), whose it is, and all its known words."""

    role: str | None
    who: str
    tags: frozenset[str]


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """Read one heading.

    >>> found = heading("Provider B: arithmetic return (%)")
    >>> found.role, found.who
    ('return', 'Provider B')
    """
    tags, rest = set(), text
    for tag, pattern in _TAGS.items():
        rest, found = pattern.subn(" ", rest)
        tags |= {tag} if found else set()
    pure = not any(map(str.isalpha, _FILLER.sub("", _ASIDE.sub("", rest))))
    last = next((s for s in _SIDES if _TAGS[s].fullmatch(_trim(text).split(" ")[-1])), None)
    roles = [tag for tag in _STRONG if tag in tags]
    roles += [tag for tag in _WEAK if tag in tags and (pure or tag == last)]
    roles += ["return"] * bool(tags & _OF_RETURNS or (pure and tags & {"summary", *_QUALIFIERS}))
    roles += ["return"] * bool(tags & {"net", "gross"} and _TAGS["fee"].search(text))
    roles += ["return"] * (_trim(text).casefold() == "total")  # of a return's building blocks
    if pure and tags & {"policy", "weight"}:
        roles.append("current" if "policy" not in tags else "target" if "weight" in tags else "max")
    if not roles:
        nameless = pure and not tags and not re.search(r"\d|[(\[]\w", plain(text))
        # Real may begin a firm's name, but in brackets it is a basis.
        aside = tags_of(" ".join(found[0] for found in _ASIDE.finditer(text)))
        kept = tags & {"summary"} | aside & {"real", "excess"}
        return Heading(None, "" if nameless else plain(text), frozenset(kept))
    rest = text
    for tag in (roles[0], *_OF_RETURNS, *_QUALIFIERS, *(tags if pure else ())):
        rest = _TAGS[tag].sub(" ", rest)
    role = "volatility" if roles[0] == "risk" else roles[0]
    return Heading(role, _trim(_FILLER.sub(" ", rest)), frozenset(tags))


def _trim(text: str) -> str:
    return " ".join(re.sub(r"[()\[\]%]", " ", text).split()).strip(" ,:;/_-–—*")


def is_measure(text: str) -> bool:
    """Whether a name is that of a figure that each asset has, such as Volatility."""
    found = heading(text)
    return found.role not in (None, "correlation", "covariance") and not found.who


def tags_of(text: str) -> set[str]:
    """Every known word in a title."""
    return {tag for tag, pattern in _TAGS.items() if pattern.search(text)}


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """A name without its unit, its number in a list, or its footnote mark."""
    bare = re.sub(r"^\(?\d{1,2}[.)]\s+|\s*([*†‡¹²³⁴-⁹]+|[(\[]\d[)\]])$", "", _UNIT.sub("", text))
    return " ".join(bare.split())


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """What two spellings of one name share.

    >>> key("U.S. Small & Mid-Cap*") == key("US small and mid cap")
    True
    """
    folded = unicodedata.normalize("NFKD", plain(name)).casefold().replace("&", "and")
    return "".join(c for c in folded if c.isalnum() or c in "+<>")


def names_rows(text: str) -> bool:
    """Whether a cell is the heading of a column of names."""
    return any(pattern.fullmatch(plain(text)) for pattern in (ASSET, PROVIDER, GROUP))


def scale_of(text: str) -> float | None:
    """The unit that a heading or a title states: 0.01 for percent."""
    if re.search(r"\b(bps?|basis points)\b", text, re.I):
        return 1e-4
    # The sign in "95% confidence" belongs to its own number.
    return 0.01 if re.search(r"(?<![\d\s])\s*%|^%|\b(per ?cent|pct)\b", text, re.I) else None
