"""Scores of discrete tables: their formulas, and counters that are quicker than the AD-tree."""
