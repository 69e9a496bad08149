"""All that the engine knows of the Sharpe ratio.

A ratio is solved as a sequence of ordinary problems (`RatioPlayer.rewards`), or on a dense
covariance in the coordinates of `rrcone.problem.homogenise`.
"""
