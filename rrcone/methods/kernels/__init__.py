"""The inner loops. They take arrays and return arrays, and know no problem, clock or proof."""
