"""What every layer shares: array types, checks on arguments, tolerances and atomic files."""
