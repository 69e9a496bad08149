"""Lower bounds over an ellipsoid or a box: find worse cases, answer them, and repeat."""
