"""The trade-off between the maximum regret and the score at the centre of the set."""
