"""Minimax-regret portfolio optimisation with proved bounds."""
