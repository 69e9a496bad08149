"""From a normalised problem to a cone program, one file for each family of models.

A model comes with readers, which turn a solution's duals back into points of the uncertainty set.
"""
