"""The stationary bootstrap of Politis and Romano (1994)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rrcone.base import inputs
from rrcone.base.arrays import Array
from rrcone.errors import InputError, arg

BOOTSTRAP = arg("bootstrap", python="method='bootstrap'")

_BATCH_ENTRIES = 1_000_000
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Resampling:
    """How a radius is found: from normal theory, or by resampling blocks of the history."""

    method: str
    resamples: int
    block_length: float | None
    seed: int

    def __post_init__(self) -> None:
        inputs.one_of(self.method, "method", ("normal", "bootstrap"))
        inputs.whole_number(self.resamples, "resamples", least=1)
        inputs.optional_number(self.block_length, "block_length", least=1)
        inputs.whole_number(self.seed, "seed", least=0)
        if self.block_length is not None and not self.wanted:
            raise InputError(f"{arg('block_length')} belongs to {BOOTSTRAP}. Add that, or drop it.")

    @property
    def wanted(self) -> bool:
        return self.method == "bootstrap"

    def radius(self, distance: Callable[[Array], Array], dates: int, confidence: float) -> float:
        """Return the ``confidence`` quantile of a norm of the estimation error.

        ``distance`` maps rows of weights on the dates to the norm of the change in the estimate.
        """
        if self.resamples * (1 - confidence) < 1 - _ROUND_OFF:
            raise InputError(
                f"{self.resamples} resamples cannot place the {confidence:g} quantile. "
                f"Use at least {np.ceil(1 / (1 - confidence) - _ROUND_OFF):.0f}."
            )
        length = self.block_length or dates ** (1 / 3)
        if self.block_length is not None and length > max(1, dates / 2):
            raise InputError(
                f"{arg('block_length', length)} leaves too little to resample in {dates} returns. "
                "Use at most half their number, or leave it out."
            )
        distances = np.concatenate([distance(batch) for batch in self._weights(dates, length)])
        return float(np.quantile(distances, confidence) / np.sqrt(_variance_kept(dates, length)))

    def _weights(self, dates: int, length: float) -> Iterator[Array]:
        """Yield batches of resamples, each as the share of its draws that fell on each date."""
        rng = np.random.default_rng(self.seed)
        batch, steps = max(1, _BATCH_ENTRIES // dates), np.arange(dates)
        for done in range(0, self.resamples, batch):
            shape = (min(batch, self.resamples - done), dates)
            began = np.maximum.accumulate(steps * (rng.random(shape) < 1 / length), axis=1)
            origins = np.take_along_axis(rng.integers(dates, size=shape), began, axis=1)
            drawn = (origins + steps - began) % dates + dates * np.arange(shape[0])[:, None]
            yield np.bincount(drawn.ravel(), minlength=drawn.size).reshape(shape) / dates


def _variance_kept(dates: int, length: float) -> float:
    """The expected bootstrap variance of a mean over its true variance, for independent returns.

    Centring gives every sample autocovariance a bias of ``−σ²/T``, and blocks add these up.
    """
    lags = np.arange(1, dates)
    return float(1 - (1 + 2 * (1 - lags / dates) @ (1 - 1 / length) ** lags) / dates)
