"""What a problem is: an objective, an uncertainty set and constraints."""
