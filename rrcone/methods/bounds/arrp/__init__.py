"""ARRP as a semidefinite program, on a cone solver."""
