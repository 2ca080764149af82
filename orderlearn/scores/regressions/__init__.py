"""Scores that rest on regression: the linear Gaussian ones, and those for both kinds of column."""
