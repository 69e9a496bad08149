"""How to estimate an uncertainty set from a history."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import rrcone as rr
from rrcone.api.outline import UncertaintySet
from rrcone.cli.options.base import Options, panel, refuse
from rrcone.errors import Message, marked

option = panel("Uncertainty")

_REGION = ("confidence", "radius", "mean", "covariance", "bootstrap", "resamples", "block_length")
_PARTS = ("periods", "mean", "covariance", "uncertain_covariance")
_SETS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "ellipsoid": (rr.Ellipsoid, (*_REGION, "shape")),
    "box": (rr.Box, (*_REGION, "uncertain_covariance")),
    "scenarios": (rr.Scenarios, _PARTS),
    "polytope": (rr.Polytope, _PARTS),
    "factor": (rr.FactorSet, ("confidence", "mean", "factors")),
}


@dataclass(frozen=True)
class Estimation(Options):
    set_: Annotated[
        Literal["ellipsoid", "box", "scenarios", "polytope", "factor"] | None,
        option("ellipsoid (default), box, scenarios, polytope or factor.", "--set", metavar="NAME"),
    ] = None
    confidence: Annotated[
        float | None, option("The confidence of the region. Default 0.95.", share=True)
    ] = None
    radius: Annotated[float | None, option("Or its radius, in standard errors.", metavar="X")] = (
        None
    )
    years: Annotated[
        float | None, option("Years of evidence behind a forecast, for an ellipsoid.", metavar="X")
    ] = None
    shape: Annotated[
        Literal["full", "diagonal"] | None,
        option("Of an ellipsoid: full (default) or diagonal.", metavar="NAME"),
    ] = None
    mean: Annotated[
        Literal["sample", "grand", "james-stein"] | None,
        option("The centre: sample (default), grand or james-stein.", metavar="NAME"),
    ] = None
    covariance: Annotated[
        Literal["auto", "ledoit-wolf", "shrunk-correlation", "sample"] | None,
        option("auto (default), ledoit-wolf, shrunk-correlation or sample.", metavar="NAME"),
    ] = None
    uncertain_covariance: Annotated[
        bool | None,
        option(
            "Give a box covariance intervals, or each scenario its own.", "--uncertain-covariance"
        ),
    ] = None
    bootstrap: Annotated[
        bool | None, option("Size the region by the stationary bootstrap.", "--bootstrap")
    ] = None
    resamples: Annotated[int | None, option("Bootstrap histories. Default 2000.", metavar="N")] = (
        None
    )
    block_length: Annotated[
        float | None, option("The bootstrap's mean block length, in rows.", metavar="X")
    ] = None
    periods: Annotated[
        int | None, option("Sub-periods, one for each scenario. Default 5.", metavar="N")
    ] = None
    factors: Annotated[
        list[Path] | None, option("The factors' history, for --set factor.", metavar="FILE")
    ] = None

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        """Return the flags that describe the same set as a problem file's keys."""
        alike = {key: keys.get(key) for key in ("confidence", "radius", "shape", "periods")}
        alike["mean"] = keys["mean"] if isinstance(keys.get("mean"), str) else None
        own = keys.get("uncertain_covariance") or not keys.get("shared_covariance", True)
        bootstrap = keys.get("method") == "bootstrap"
        return cls(keys["kind"], uncertain_covariance=own, bootstrap=bootstrap, **alike)

    @property
    def kind_of_set(self) -> str:
        return self.set_ or "ellipsoid"

    @property
    def trusts_covariance(self) -> bool:
        """Whether the radius is the χ² quantile, which takes the covariance as known."""
        return self.kind_of_set == "ellipsoid" and self.radius is None and not self.bootstrap

    def arguments(self, seed: int) -> tuple[Any, dict[str, Any]]:
        """Return the set's class, and the keyword arguments of its ``from_returns``."""
        kind, allowed = _SETS[self.kind_of_set]
        given = self.given()
        given.pop("set_", None)
        refuse(given.keys() & {"years"}, "it is for a forecast, and a history has its own length")
        for name in (name for name in given if name not in allowed):
            owners = " or ".join(other for other, (_, own) in _SETS.items() if name in own)
            refuse([name], f"it belongs to --set {owners}")
        if self.radius is not None:
            refuse(given.keys() & {"confidence", "bootstrap"}, "--radius sets the size")
        if given.pop("bootstrap", False):
            given |= {"method": "bootstrap", "seed": seed}
        else:
            refuse(given.keys() & {"resamples", "block_length"}, "add --bootstrap")
        if "periods" in allowed:
            given["shared_covariance"] = not given.pop("uncertain_covariance", False)
        if kind is rr.FactorSet and not given.pop("factors", None):
            raise rr.InputError("--set factor needs the factors' history. Add --factors FILE.")
        return kind, given

    def estimator(
        self, history: "rr.History", seed: int, notes: list[str]
    ) -> Callable[..., UncertaintySet]:
        """Return a function of returns and ``periods_per_year``. Other processes can load it."""
        kind, arguments = self.arguments(seed)
        if self.factors:
            arguments["factor_returns"] = _factor_returns(self.factors, history, notes)
        return partial(kind.from_returns, **arguments)

    def describe(self) -> str:
        """Name the estimated set in a phrase."""
        centre = {"grand": "grand mean", "james-stein": "James–Stein mean"}.get(self.mean or "")
        return self._region() + (f", centred on the {centre}" if centre else "")

    def _region(self) -> str:
        if self.kind_of_set in ("scenarios", "polytope"):
            mixed = "every mixture of " if self.set_ == "polytope" else ""
            own = ", each with its own covariance" if self.uncertain_covariance else ""
            return f"{mixed}the means of {self.periods or 5} sub-periods of the history{own}"
        region = "factor model" if self.set_ == "factor" else self.kind_of_set
        shape = f"diagonal {region}" if self.shape == "diagonal" else region
        both = self.uncertain_covariance or self.set_ == "factor"
        moments = "means and covariances" if both else "means"
        if self.radius is not None:
            return f"the {shape} of {moments} within {self.radius:g} standard errors"
        level = f"{100 * (self.confidence or 0.95):g}%{' bootstrap' if self.bootstrap else ''}"
        return f"the {level} confidence {shape} of the {moments}"


def _factor_returns(files: list[Path], history: "rr.History", notes: list[str]) -> Any:
    undated = history.start is None
    try:
        factors = rr.read_history(
            files, periods_per_year=history.periods_per_year if undated else None
        )
    except rr.InputError as error:
        raise rr.InputError(
            f"--factors: {marked(error)} The reading flags do not reach the factors; the [factors] "
            "table of a problem file does."
        ) from error
    if factors.periods_per_year != history.periods_per_year:
        raise rr.InputError(
            f"The assets have {history.periods_per_year:g} returns a year and --factors has "
            f"{factors.periods_per_year:g}. Give them the same frequency."
        )
    notes += [Message(f"Factors: {marked(note)}") for note in factors.notes + factors.warnings]
    return factors.returns
