"""Capital market assumptions, as committees and consultants keep them.

Files become `tables`, whose headings (`words`) sort their cells into `series` and matrices. From
those come the `forecasts`, their `risk` and the `policy`. A layout that is `stated` gives the
same series with no guess, and a refusal lists the `candidates` for one. Either way, the
`assembly` joins them with the `settings` into what is `given`.
"""

from rrcone.data.assumptions.files import holds_assumptions
from rrcone.data.assumptions.given import Assumptions
from rrcone.data.assumptions.reading import read_assumptions

__all__ = ["Assumptions", "holds_assumptions", "read_assumptions"]
