"""Correlation matrices as people publish them: rounded, and so not always consistent."""

from collections.abc import Callable, Sequence

import numpy as np

from rrcone.base.arrays import Array
from rrcone.base.matrices import ROUNDING, is_semidefinite, nearest_correlation

# Entries that a spreadsheet computed in two ways agree to this.
_TYPED = 1e-6
# Rounding to one decimal explains a repair of about 0.05.
_LARGEST_REPAIR = 0.1


class Fault(Exception):
    """A fault in one entry, whose place the caller can name."""

    def __init__(self, message: str, row: int, column: int) -> None:
        super().__init__(message)
        self.row, self.column = row, column


def checked_correlations(
    matrix: Array, names: Sequence[str], note: Callable[[str], None], warn: Callable[[str], None]
) -> Array:
    """Return a valid correlation matrix, repaired if it is nearly one. Raises `Fault`."""

    def worst(excess: Array) -> tuple[int, int, str]:
        i, j = divmod(int(excess.argmax()), len(excess))
        return i, j, f"{names[i]} with {'itself' if i == j else names[j]}"

    for excess, problem in (
        (np.diag(np.abs(np.diag(matrix) - 1)), "not 1"),
        (np.abs(matrix) - 1, "outside -1 to 1"),
        (np.abs(matrix - matrix.T), "but {mirror:g} the other way round"),
    ):
        if excess.max() > _TYPED:
            i, j, pair = worst(excess)
            found = f"{matrix[i, j]:g}, {problem.format(mirror=matrix[j, i])}"
            raise Fault(f"The correlation of {pair} is {found}. Correct it.", i, j)
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1)
    if is_semidefinite(matrix):
        return matrix
    repaired = nearest_correlation(matrix)
    moved = np.abs(repaired - matrix)
    i, j, pair = worst(moved)
    if moved[i, j] > _LARGEST_REPAIR:
        raise Fault(
            f"The correlations contradict each other: the nearest consistent matrix moves that of "
            f"{pair} from {matrix[i, j]:.2f} to {repaired[i, j]:.2f}. Check it and its neighbours.",
            i,
            j,
        )
    (warn if moved[i, j] > ROUNDING else note)(
        f"The correlations are not quite consistent (least eigenvalue "
        f"{np.linalg.eigvalsh(matrix)[0]:.2g}), so the nearest correlation matrix is used. It "
        f"moves none by more than {moved[i, j]:.2g} ({pair}), and keeps the volatilities."
    )
    return repaired
