"""The master problem, and the choice of the program that solves it."""
