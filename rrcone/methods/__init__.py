"""Algorithms. Each takes a normalised problem and a `Run`, and returns an `Answer`."""
