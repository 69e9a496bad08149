"""Every key of a saved result, in every version.

A released key or kind never changes. If its attribute is renamed, the key stays, `held_in` the new
name. A key that version 1 lacks is `added`, with the value that its absence stands for; reading an
older file fills those values in, and that is the whole migration.

Proofs refer to the problem after five steps, which are therefore part of the format too, and which
``tests/storage/`` pins:

1. `Problem.normalised` divides returns and variances by `Problem.natural_units`.
2. `presolve` lists the rows that multipliers refer to. The equalities are the fixed weights, then
   the mandate's in their order. The inequalities are the upper sides of its other rows, their lower
   sides, one row for each auxiliary variable (trades, then long positions), turnover and leverage,
   and the soft limits that can be passed: turnover, upper sides, lower sides, each with one more
   variable. Each row is scaled to a largest coefficient of 1; parallel rows merge, and implied ones
   go.
3. `rival_domain` lists the slacks, cones and forms that ARRP's multipliers refer to.
4. `FactorCovariance.loadings` gives the factors that separable prices refer to, by its ``root``.
   `Decoupled` and `Breakpoints` fix the order of those prices.
5. `SignalRanges.corners` lists the vertices that points and prices refer to.
"""

from types import SimpleNamespace

from rrcone.certificate.affine import AffineProof
from rrcone.certificate.branches import BranchProof
from rrcone.certificate.check import Certificate
from rrcone.certificate.closed_form import ClosedFormProof
from rrcone.certificate.corners import CornerProof
from rrcone.certificate.dual_bound import DualBound
from rrcone.certificate.finite import Edge, EdgeProof, RivalsProof, ScenarioProof
from rrcone.certificate.inner import InnerProof, Multipliers
from rrcone.certificate.levels import LevelProof
from rrcone.certificate.perspective import PerspectiveBound
from rrcone.certificate.polytope import DensePolytopeProof, PolytopeProof
from rrcone.certificate.prior import PriorProof, Witness
from rrcone.certificate.ranges import RangeProof
from rrcone.certificate.record import Guarantee
from rrcone.certificate.saddle import Saddle
from rrcone.certificate.scaled import ScaledProof
from rrcone.certificate.separable import SeparableDualBound, SeparableProof
from rrcone.certificate.separable_split import Split
from rrcone.certificate.slabs import SlabProof
from rrcone.certificate.sole import SoleProof
from rrcone.certificate.triangles import Triangles
from rrcone.methods.context import Progress
from rrcone.methods.credit import SolverCall
from rrcone.problem.constraints.soft import SoftRows
from rrcone.problem.factor_covariance import FactorCovariance
from rrcone.problem.factor_stack import FactorStack
from rrcone.problem.mandate import Mandate, Requirement
from rrcone.problem.objectives import MaxReturn, MinVariance, Sharpe, Utility
from rrcone.problem.problem import Units
from rrcone.problem.sets import (
    Box,
    Ellipsoid,
    FactorSet,
    Polytope,
    Scenarios,
    SignalRanges,
    Signals,
)
from rrcone.problem.surplus import Liabilities, SurplusUtility
from rrcone.storage.records import Stats, Status, WorstCase
from rrcone.storage.values import (
    ARRAY,
    FLAG,
    FLOATS,
    INDICES,
    LABELS,
    MATRIX,
    NUMBER,
    TEXT,
    WHOLE,
    Kinds,
    added,
    array_or,
    by_name,
    held_in,
    many,
    optional,
    scalar,
    table,
)

# Objectives, sets and covariances are read by their constructors, which check them.
OBJECTIVES = Kinds("an objective")
LIABILITIES = table(
    Liabilities,
    **dict.fromkeys(("funded_ratio", "mean", "variance"), NUMBER),
    **dict.fromkeys(("covariances", "hedge"), by_name(NUMBER)),
)
OBJECTIVES.add(  # before the utility, which it also is
    "SurplusUtility",
    SurplusUtility,
    risk_aversion=NUMBER,
    benchmark=optional(many(NUMBER)),
    liabilities=added(optional(LIABILITIES), since=3),
)
OBJECTIVES.add("Utility", Utility, risk_aversion=NUMBER, benchmark=added(optional(many(NUMBER))))
OBJECTIVES.add("MinVariance", MinVariance, target_return=optional(NUMBER))
OBJECTIVES.add("MaxReturn", MaxReturn, max_variance=optional(NUMBER))
OBJECTIVES.add("Sharpe", Sharpe, risk_free=NUMBER)

_FACTOR_NAMES = added(many(TEXT), (), since=3)
COVARIANCES = Kinds("a covariance")
COVARIANCES.add(
    "FactorCovariance",
    FactorCovariance,
    FactorCovariance._saved,
    exposures=ARRAY,
    specific_variances=ARRAY,
    factor_covariance=ARRAY,
    assets=LABELS,
    factor_names=_FACTOR_NAMES,
    root=held_in("_root", added(TEXT, "symmetric", since=3)),
)
_MODEL = COVARIANCES.of(FactorCovariance)
COVARIANCES.add("FactorStack", FactorStack, models=added(many(_MODEL), since=3))
COVARIANCE = array_or(_MODEL)

SETS = Kinds("a set")
_FINITE = {"means": ARRAY, "covariances": array_or(COVARIANCES.of(object)), "assets": LABELS}
_FINITE["names"] = added(optional(many(TEXT)))
SETS.add("Scenarios", Scenarios, **_FINITE)
SIGNALS = table(
    Signals._saved,
    names=many(TEXT),
    scores=ARRAY,
    base=ARRAY,
    weights=ARRAY,
    axes=ARRAY,
    radius=optional(NUMBER),
)
SETS.add(  # before the polytope, which it also is
    "SignalRanges",
    SignalRanges,
    signals=SIGNALS,
    max_wrong=optional(WHOLE),
    covariances=COVARIANCE,
    assets=LABELS,
)
SETS.add("Polytope", Polytope, **_FINITE)
SETS.add(
    "Ellipsoid",
    Ellipsoid,
    Ellipsoid._saved,
    center=ARRAY,
    factor=MATRIX,
    covariance=COVARIANCE,
    assets=LABELS,
    signals=added(optional(SIGNALS), since=3),
    radius=held_in("_radius", added(optional(NUMBER), since=3)),
)
SETS.add(
    "Box",
    Box,
    lower=ARRAY,
    upper=ARRAY,
    covariance=optional(COVARIANCE),
    covariance_lower=optional(ARRAY),
    covariance_upper=optional(ARRAY),
    assets=LABELS,
)
SETS.add(
    "FactorSet",
    FactorSet,
    lower=ARRAY,
    upper=ARRAY,
    loadings=ARRAY,
    factor_covariance=ARRAY,
    residual_variances=ARRAY,
    loading_radii=ARRAY,
    loading_metric=ARRAY,
    assets=LABELS,
    factor_names=_FACTOR_NAMES,
)

SOFT_ROWS = table(
    SoftRows, names=many(TEXT), **dict.fromkeys(("rows", "lower", "upper", "penalties"), ARRAY)
)
MANDATE = table(
    Mandate,
    lower=ARRAY,
    upper=ARRAY,
    rows=ARRAY,
    row_lower=ARRAY,
    row_upper=ARRAY,
    row_names=many(TEXT),
    previous=ARRAY,
    costs=ARRAY,
    benchmark=ARRAY,
    max_turnover=optional(NUMBER),
    max_leverage=optional(NUMBER),
    max_tracking_error=optional(NUMBER),
    max_assets=added(optional(WHOLE)),
    min_position=added(optional(NUMBER)),
    **dict.fromkeys(
        ("buy_costs", "sell_costs", "impact", "borrow_costs", "max_trade"),
        added(optional(ARRAY), since=3),
    ),
    impact_power=added(NUMBER, 1.5, since=3),
    turnover_penalty=added(optional(NUMBER), since=3),
    soft=added(optional(SOFT_ROWS), since=3),
    required=added(optional(table(Requirement, basis=TEXT, rows=many(WHOLE))), since=3),
)

PROBLEM = table(
    dict,
    objective=OBJECTIVES.of(object),
    uncertainty=SETS.of(object),
    constraints=held_in("mandate", MANDATE),
    adversary=TEXT,
    scaled=FLAG,
    rivals=optional(ARRAY),
    own_constraints=held_in("own_mandate", added(optional(MANDATE))),
)

PROOFS = Kinds("a proof")
_DUAL, _WITNESS, _MULTIPLIERS = PROOFS.of(DualBound), PROOFS.of(Witness), PROOFS.of(Multipliers)
_DUALS = held_in("duals", many(_DUAL))
PROOFS.add(
    "certificate",
    Certificate,
    optimum=optional(PROOFS.of(Saddle, PriorProof)),
    guarantee=optional(PROOFS.of(Guarantee)),
    witness=optional(_WITNESS),
    slacks=many(optional(FLOATS)),
)
PROOFS.add(
    "ceiling",
    DualBound,
    anchor=FLOATS,
    multipliers=FLOATS,
    limit=NUMBER,
    limit_point=optional(FLOATS),
    tracking=NUMBER,
    tracking_point=optional(FLOATS),
    direction=optional(FLOATS),
)
PROOFS.add(
    "saddle", Saddle, point=FLOATS, ceiling=held_in("dual", PROOFS.of(DualBound, PerspectiveBound))
)
PROOFS.add("witness", Witness, point=FLOATS, rival=FLOATS, ceiling=held_in("dual", optional(_DUAL)))
PROOFS.add(
    "prior",
    PriorProof,
    probabilities=FLOATS,
    atoms=many(_WITNESS),
    ceiling=held_in("dual", PROOFS.of(DualBound, SeparableDualBound, PerspectiveBound)),
)
# Prices are in the order of `Decoupled.limits`.
_SPLIT = optional(PROOFS.of(Split))
PROOFS.add("split", Split, loadings=FLOATS, specific=FLOATS)
PROOFS.add("separable-ceiling", SeparableDualBound, prices=FLOATS, split=_SPLIT)
PROOFS.add(
    "perspective-ceiling",
    PerspectiveBound,
    prices=FLOATS,
    split=_SPLIT,
    limit=NUMBER,
    limit_point=optional(FLOATS),
)
PROOFS.add(
    "separable", SeparableProof, prices=FLOATS, eta=NUMBER, split=_SPLIT, envelope=optional(FLOATS)
)
PROOFS.add(
    "branches",
    BranchProof,
    parts=INDICES,
    assets=INDICES,
    cuts=FLOATS,
    leaves=many(PROOFS.of(SeparableProof)),
    split=_SPLIT,
    envelope=optional(FLOATS),
)
PROOFS.add(
    "levels",
    LevelProof,
    floor=FLOATS,
    knots=FLOATS,
    bands=many(PROOFS.of(SeparableProof)),
    split=_SPLIT,
    envelope=optional(FLOATS),
)
PROOFS.add(
    "affine",
    AffineProof,
    **dict.fromkeys(("prices", "risk_prices", "points", "centres", "slopes"), FLOATS),
    pull=NUMBER,
    eta=NUMBER,
    columns=INDICES,
    split=_SPLIT,
    knots=added(optional(FLOATS), since=3),
)
PROOFS.add(
    "polytope",
    PolytopeProof,
    vertices=FLOATS,
    facets=INDICES,
    prices=FLOATS,
    pulls=FLOATS,
    split=_SPLIT,
)
PROOFS.add("dense-polytope", DensePolytopeProof, vertices=FLOATS, facets=INDICES, duals=many(_DUAL))
PROOFS.add("scenarios", ScenarioProof, ceilings=_DUALS, rivals=optional(FLOATS))
PROOFS.add("ranges", RangeProof, fit=FLOATS, vertices=INDICES, prices=FLOATS)
PROOFS.add("edge", Edge, knots=FLOATS, pieces=many(many(_DUAL)))
PROOFS.add("edges", EdgeProof, edges=many(PROOFS.of(Edge)))
PROOFS.add("rivals", RivalsProof)
PROOFS.add("sole", SoleProof)
PROOFS.add("corners", CornerProof, ceilings=_DUALS)
PROOFS.add("closed-form", ClosedFormProof, ceiling=held_in("dual", _DUAL))
PROOFS.add(
    "multipliers",
    Multipliers,
    eta=NUMBER,
    xi=FLOATS,
    lorentz=FLOATS,
    box=FLOATS,
    cones=many(FLOATS),
    forms=optional(FLOATS),
    tangents=many(FLOATS),
)
PROOFS.add("inner", InnerProof, multipliers=_MULTIPLIERS)
PROOFS.add("triangles", Triangles, corners=INDICES, weights=FLOATS)
PROOFS.add(
    "slabs",
    SlabProof,
    normal=FLOATS,
    levels=FLOATS,
    multipliers=many(_MULTIPLIERS),
    triangles=many(optional(PROOFS.of(Triangles))),
)
PROOFS.add(
    "scaled",
    ScaledProof,
    share=NUMBER,
    evidence=array_or(_MULTIPLIERS, FLOATS),
    safe=optional(FLOATS),
)

PROGRESS = table(
    Progress, phase=TEXT, iteration=WHOLE, seconds=NUMBER, lower=NUMBER, upper=NUMBER, gap=NUMBER
)
CALL = table(
    SolverCall,
    **dict.fromkeys(("solver", "program", "outcome", "status"), TEXT),
    objective=optional(NUMBER),
    residual=NUMBER,
    iterations=WHOLE,
    seconds=NUMBER,
)
STATS = table(
    Stats,
    solver=TEXT,
    method=TEXT,
    fallback=optional(TEXT),
    iterations=WHOLE,
    block_sizes=by_name(WHOLE),
    build_seconds=NUMBER,
    solve_seconds=NUMBER,
    check_seconds=NUMBER,
    details=by_name(NUMBER),
    trace=many(PROGRESS),
    calls=added(many(CALL), ()),
    main=added(optional(CALL)),
    sources=added(by_name(TEXT), {}),
)

# In these two, a covariance that the problem fixes is null.
WORST_CASE = table(
    WorstCase,
    mean=ARRAY,
    covariance=optional(COVARIANCE),
    rival=optional(ARRAY),
    regret=optional(NUMBER),
    scenario=optional(WHOLE),
    ties=added(many(WHOLE), ()),
    names=added(many(TEXT), ()),
    signals=added(many(TEXT), (), since=3),
    signal_estimates=added(optional(ARRAY), since=3),
    signal_weights=added(optional(ARRAY), since=3),
    independent_share=added(optional(NUMBER), since=3),
)
PRIOR = table(
    SimpleNamespace,
    probabilities=ARRAY,
    means=ARRAY,
    covariances=optional(array_or(COVARIANCES.of(FactorStack))),
    rivals=ARRAY,
    names=added(many(TEXT), ()),
    signals=added(many(TEXT), (), since=3),
    signal_weights=added(optional(ARRAY), since=3),
    independent_shares=added(optional(ARRAY), since=3),
)

RESULT = table(
    dict,
    written_by=added(optional(TEXT), since=3),
    criterion=TEXT,
    status=scalar(Status),
    value=NUMBER,
    lower=NUMBER,
    upper=NUMBER,
    gap=NUMBER,
    tolerance=NUMBER,
    assets=LABELS,
    weights=ARRAY,
    notes=many(TEXT),
    annual=held_in("_annual", added(FLAG, False, since=3)),
    fees=held_in("_fees", added(optional(by_name(NUMBER)), since=3)),
    worst_case=optional(WORST_CASE),
    prior=optional(PRIOR),
    stats=STATS,
    problem=PROBLEM,
    units=table(Units, returns=NUMBER, variances=NUMBER),
    certificate=PROOFS.of(Certificate),
)
