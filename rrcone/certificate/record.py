"""The base classes of everything that a certificate stores."""

from abc import ABC, abstractmethod
from typing import ClassVar

from rrcone.base.arrays import Array
from rrcone.problem.problem import Problem


class Record:
    """A frozen dataclass of arrays, numbers, ``None``, records and tuples of these.

    Saved results hold ``kind``, so it may not change after a release.
    """

    kind: ClassVar[str]


class Guarantee(Record, ABC):
    """A proof that the regret of given weights is at most some number."""

    @abstractmethod
    def bound(self, problem: Problem, weights: Array) -> float:
        """Return that number; infinity if the proof fails or is for another kind of problem."""
