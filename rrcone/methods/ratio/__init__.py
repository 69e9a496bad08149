"""What only a Sharpe ratio needs, beyond the coordinates of `rrcone.problem.homogenise`."""
