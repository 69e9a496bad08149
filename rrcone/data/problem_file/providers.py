"""``[[providers]]`` and ``[mapping]``, which state where capital market assumptions are."""

from dataclasses import replace

from rrcone.data.assumptions.assembly import LONE
from rrcone.data.assumptions.choices import KEYS, Choices
from rrcone.data.assumptions.coverage import GAPS
from rrcone.data.assumptions.given import Assumptions
from rrcone.data.assumptions.reading import from_providers
from rrcone.data.assumptions.references import Books
from rrcone.data.problem_file.section import Section
from rrcone.errors import InputError


def read_providers(top: Section) -> Assumptions | None:
    """The assumptions, or None if the file has no providers."""
    if "providers" not in top:
        for key in (key for key in ("mapping", "gaps", "fees", *KEYS) if key in top):
            raise InputError(f"{key} has no use without [[providers]]. Add them, or remove it.")
        return None
    for key in (key for key in ("history", "factors", "risk") if key in top):
        raise InputError(f"[[providers]] give the forecasts and their risk. Remove [{key}].")
    if top.get("annual", bool) is False:
        raise InputError("The figures of [[providers]] are by the year. Remove annual = false.")
    uncertainty = top.table("uncertainty")
    only = "Beside [[providers]] this table has only years. The flag --set chooses another set."
    uncertainty.allow(("years",), dict.fromkeys(uncertainty.content, only))
    books = Books(top.folder, None, top.notes)
    with top.spelling(keys := ("gaps", "assets", *KEYS)):
        given = from_providers(
            top.content["providers"],
            books,
            top.get("mapping", dict, str),
            top.names("assets"),
            top.choice("gaps", GAPS),
            Choices(
                top.get("without_providers", list, str),
                top.get("funded_ratio", float),
                top.get("deduct_fees", bool),
                top.get("fees", dict),
            ),
        )
    top.paths.extend(path for path, _ in books.read)
    if (years := uncertainty.get("years", float)) is not None:
        with uncertainty.spelling():
            around = given.ellipsoid(years=years)
        notes = tuple(note for note in given.notes if note != LONE)
        given = replace(given, uncertainty=around, years=years, notes=notes)
    top.notes.extend(note if note == LONE else top.spelled(note, keys) for note in given.notes)
    top.warnings.extend(given.warnings)
    return given
