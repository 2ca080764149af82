"""Scores beyond the paper's, quicker counters, the user's knowledge, and scoring families on all cores.

Each score is a difference of two terms, as in core/score.py. So a set is counted once, and serves every
family that it holds or is the parents of.
"""
