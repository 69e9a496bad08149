"""Regret against finitely many cases: scenarios, the edges of a polytope and given rivals."""
