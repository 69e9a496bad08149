"""Costs, limits on trades, named and soft limits, and categories in problem files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rrcone as rr
from rrcone.problem.covariance import dense

UNIVERSE = """ticker,industry,size,value,market,held,volume,fee
A,45,1.5,-1,1,0.5,"2,000,000",30
B,45,-0.5,0.25,1,0.3,"500,000",
C,10,-1,2,1,0.2,0,100
"""
TOP = """version = 1
[universe]
file = "u.csv"
[uncertainty]
center = [0.09, 0.05, 0.03]
radii = [0.01, 0.01, 0.01]
[risk]
exposures = { columns = ["market", "size", "value", "industry"] }
specific_variances = [0.04, 0.04, 0.04]
"""
CODED = TOP + 'categories = ["industry"]\n'
HELD = CODED + '[constraints]\nprevious = { column = "held" }\nbenchmark = { column = "held" }\n'


@pytest.fixture
def read(save):
    save(UNIVERSE, "u.csv")
    return lambda text: rr.read_problem(save(text, "problem.toml"))


def test_every_term_and_the_rivals_copy(read):
    file = read(f"""{HELD}
        buy_costs = 0.006
        sell_costs = {{ default = 0.001, A = 0.002 }}
        impact = [0.1, 0.2, 0.3]
        impact_power = 2
        borrow_costs = {{ column = "fee", unit = "bps" }}
        max_trade = {{ column = "volume", participation = 0.1, value = 1e6 }}
        max_turnover = 0.1
        turnover_penalty = 0.02
        groups = [{{ by = "industry", upper = 0.7, penalty = 0.05 }}]
        linear = [{{ name = "tilt", coefficients = {{ A = 1 }}, upper = 0.1, relative = true }}]
        [rival_constraints]
        without = ["max_turnover", "tilt", "impact"]
        max_trade = {{ A = 0 }}
    """)
    own, theirs = file.constraints, file.rival_constraints
    assert (own.buy_costs, own.impact_power, own.turnover_penalty) == (0.006, 2, 0.02)
    assert own.sell_costs == {"A": 0.002, "B": 0.001, "C": 0.001}
    assert own.impact == {"A": 0.1, "B": 0.2, "C": 0.3}
    assert own.borrow_costs == pytest.approx({"A": 0.003, "B": 0, "C": 0.01})
    assert own.max_trade == pytest.approx({"A": 0.2, "B": 0.05, "C": 0})
    assert own.groups[1] == rr.Group(["A", "B"], upper=0.7, name="industry 45", penalty=0.05)
    assert [(x.name, x.upper, x.relative) for x in own.linear] == [("tilt", 0.1, True)]
    assert (theirs.linear, theirs.turnover_penalty, theirs.impact) == ((), None, None)
    assert theirs.max_trade == {"A": 0, "B": np.inf, "C": np.inf}


@pytest.mark.parametrize(
    ("factors", "names"),
    [
        ('"styles"', ["size", "value"]),
        ('["v*", 45]', ["value", "factor 45"]),
        ('"all"', ["market", "size", "value", "factor 10", "factor 45"]),
    ],
)
def test_one_entry_limits_many_factors(read, factors, names):
    entry = f"factors = {factors}\nupper = {{ default = 2, value = 0.5 }}\npenalty = 0.1"
    limits = {x.name: x for x in read(f"{HELD}[[constraints.linear]]\n{entry}").constraints.linear}
    assert list(limits) == names
    assert limits["value"].coefficients == {"A": -1, "B": 0.25, "C": 2}
    assert [(x.upper, x.penalty) for x in limits.values()] == [
        (0.5 if name == "value" else 2, 0.1) for name in names
    ]


def test_a_code_saved_as_a_decimal_is_the_same_code(read, save):
    save(UNIVERSE.replace("A,45", "A,45.0"), "u.csv")
    (limit,) = read(HELD + "linear = [{ factors = [45], upper = 1 }]").constraints.linear
    assert limit.coefficients == {"A": 1, "B": 1, "C": 0}


def test_codes_are_categories_if_so_called_and_else_get_a_warning(read, save):
    styles, codes = np.array([[1, 1.5, -1], [1, -0.5, 0.25], [1, -1, 2]]), np.array([45, 45, 10])
    rest = styles @ styles.T + 0.04 * np.eye(3)
    save("asset,market,size,value,industry\nA,1,1.5,-1,45\nB,1,-.5,.25,45\nC,1,-1,2,10", "x.csv")
    from_file = CODED.replace('{ columns = ["market", "size", "value", "industry"] }', '"x.csv"')
    for file in map(read, (CODED, from_file)):
        assert_allclose(dense(file.uncertainty.covariance), rest + np.equal.outer(codes, codes))
        assert file.warnings == ()
    unsaid, said = (read(f"check_units = false\n{TOP}{more}") for more in ("", "categories = []"))
    assert_allclose(dense(unsaid.uncertainty.covariance), rest + np.outer(codes, codes))
    assert 'categories = ["industry"]' in unsaid.warnings[0] and said.warnings == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HELD + "impact_power = 2", "impact_power has no use without impact"),
        (HELD + "turnover_penalty = 0.1", "Give constraints.max_turnover too"),
        (HELD + 'max_trade = { column = "volume", participation = 0.1 }', "value is missing"),
        (HELD + 'max_trade = { column = "fee", participation = 1, value = 9 }', "volume for B"),
        (HELD + 'linear = [{ factors = ["sise"], upper = 1 }]', "Did you mean 'size'"),
        (HELD + 'linear = [{ factors = "all", upper = 1, penalty = -1 }]', r"linear\[1\]: .*pen"),
        (TOP + 'categories = ["held"]', "lacks the category 'held'"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(rr.InputError, match=message):
        read(text)
