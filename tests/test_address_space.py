"""At 30,000 assets one square array takes 7 GB, so under a limit of 3 GB none may be asked for."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [
    pytest.mark.posix,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports and keeps the limit"),
]

PRELUDE = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
import numpy as np, pytest, rrcone as rr
from tests.universes import regimes, universe
size, utility = 30_000, rr.Utility(2.0)
"""

SCRIPTS = {
    "few names": """
limits = rr.Constraints(upper=0.05, max_assets=50)
result = rr.minimax_regret(utility, universe(size), limits, time_limit=0)
assert np.count_nonzero(result.weights) <= 50 and rr.verify(result).upper < np.inf
""",
    "half the caps at zero": """
limits = rr.Constraints(upper=np.arange(size) % 2 / 100)
for objective in (utility, rr.Sharpe(0.01)):
    result = rr.minimax_regret(objective, universe(size), limits, time_limit=0)
    assert not result.weights[::2].any() and rr.verify(result).upper < np.inf
""",
    "one portfolio": """
result = rr.minimax_regret(utility, universe(size), rr.Constraints(upper=1 / size))
assert rr.verify(result).upper < 1e-9
""",
    "signals": """
plain, scores = universe(size), np.random.default_rng(0).normal(0, 0.01, (size, 2))
within = rr.Ellipsoid.from_signals(scores, 1, plain.covariance, weight_errors=1, errors=1e-3)
limits = rr.Constraints(upper=0.001)
for method in ("auto", "affine"):
    result = rr.minimax_regret(utility, within, limits, method=method, time_limit=0)
    assert rr.verify(result).upper < np.inf
""",
    "no errors": """
result = rr.minimax_regret(rr.Sharpe(0.01), universe(size, errors=0))
assert rr.verify(result).upper < 1e-4  # the round-off in a ratio of over 20
""",
    "a factor model for each scenario": """
within, even = regimes(size, 2), np.full(size, 1 / size)
limits = rr.Constraints(upper=0.01, benchmark=even, max_tracking_error=0.5)
result = rr.minimax_regret(utility, within, limits, time_limit=0)
assert rr.verify(result).upper < np.inf and result.worst_case.covariance[0, 0] > 0
assert rr.verify(rr.max_regret(even, utility, within, limits)).gap < 1e-3
rr.standard_form.build(utility, within, limits, criterion="worst-case")
""",
    "dense methods": """
for method in ("arrp", "splitting", "exchange", "random", "sobol"):
    with pytest.raises(rr.UnsupportedError, match="GB of memory.*separable"):
        rr.minimax_regret(utility, universe(size), method=method)
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SCRIPTS)
def test_no_square_array_is_asked_for(name):
    ended = subprocess.run(
        [sys.executable, "-c", PRELUDE + SCRIPTS[name]],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert ended.returncode == 0, ended.stderr
