"""What the format rests on, and how it grows."""

import json
from dataclasses import dataclass, fields

import numpy as np
import pytest
from scipy import sparse

import rrcone as rr
from rrcone.certificate.record import Record
from rrcone.problem.mandate import Mandate
from rrcone.problem.pose import pose
from rrcone.problem.problem import Criterion
from rrcone.storage import schema
from rrcone.storage.values import MATRIX, NUMBER, added, held_in, optional, table


def posed(constraints):
    within = rr.Scenarios([[0.1, -0.2, 0.3, 0.2]], np.diag([0.01, 0.04, 0.09, 0.0]))
    return pose(Criterion.MINIMAX_REGRET, rr.Utility(1.0), within, constraints)


def test_the_units_of_the_proofs_are_pinned():
    units = posed(None).natural_units()
    # The mean magnitude of the means, and the median variance of the risky assets.
    assert (units.returns, units.variances) == pytest.approx((0.2, 0.04))


def test_the_order_and_scale_of_the_rows_are_pinned():
    region = posed(
        rr.Constraints(
            lower=[-0.2, 0, 0, 0.1],
            upper=[0.6, 0.6, 0.6, 0.1],
            groups=[rr.Group([0, 1], lower=0.4, upper=0.8)],
            inequalities=([[0, -4, 2, 0], [2, 2, 0, 0], [1, 1, 1, 1]], [0.4, 1.4, 5]),
            previous=[0.6, 0.3, 0.0, 0.1],
            max_turnover=1.5,
            max_leverage=1.2,
        )
    ).region
    # The columns are the weights, the purchase of asset 1, and the long position in asset 0.
    equalities = [[0, 0, 0, 1, 0, 0, 0.1], [1, 1, 1, 1, 0, 0, 1]]
    inequalities = [
        [1, 1, 0, 0, 0, 0, 0.7],
        [-1, -1, 0, 0, 0, 0, -0.4],
        [0, -1, 0.5, 0, 0, 0, 0.1],
        [0, 1, 0, 0, -1, 0, 0.3],
        [1, 0, 0, 0, 0, -1, 0],
        [-0.5, -0.5, 0.5, 0.5, 1, 0, 0.35],
        [-0.5, 0.5, 0.5, 0.5, 0, 1, 0.6],
    ]
    np.testing.assert_allclose(np.column_stack([region.A, region.b]), equalities, atol=1e-15)
    np.testing.assert_allclose(np.column_stack([region.G, region.g]), inequalities, atol=1e-15)


def test_no_field_or_proof_is_left_out_of_the_schema():
    def kinds(base):
        return [kind for child in base.__subclasses__() for kind in (child, *kinds(child))]

    proofs = {cls.kind: cls for cls in kinds(Record) if hasattr(cls, "kind")}
    assert proofs == {kind: cls for kind, (cls, _) in schema.PROOFS.tables.items()}
    tables = [(Mandate, schema.MANDATE), (rr.Stats, schema.STATS)]
    tables += [(rr.WorstCase, schema.WORST_CASE), (rr.Prior, schema.PRIOR)]
    for group in (schema.OBJECTIVES, schema.SETS, schema.PROOFS):
        tables += group.tables.values()
    for cls, codec in tables:
        assert {field.name for field in fields(cls)} == set(codec.attributes), cls


def test_a_key_outlives_its_attribute_and_an_added_one_is_migrated():
    @dataclass
    class Limits:
        renamed: float
        extra: float | None

    codec = table(Limits, old=held_in("renamed", NUMBER), extra=added(optional(NUMBER)))
    assert codec.read({"old": 1.0}, 1) == Limits(1.0, None)
    assert codec.write(Limits(1.0, None)) == {"old": 1.0}
    assert codec.read(codec.write(Limits(1.0, 2.0)), 2) == Limits(1.0, 2.0)
    for entry, version in (({"old": 1.0, "extra": 2.0}, 1), ({"old": 1.0, "other": 2.0}, 2)):
        with pytest.raises(ValueError, match="unknown key"):
            codec.read(entry, version)


def test_a_sparse_matrix_stays_sparse():
    matrix = sparse.diags_array(np.arange(1.0, 1001), format="csr")
    text = json.dumps(MATRIX.write(matrix))
    assert len(text) < 30_000 and (MATRIX.read(json.loads(text), 2) != matrix).nnz == 0
