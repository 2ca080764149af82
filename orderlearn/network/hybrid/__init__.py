"""Hybrid Bayesian networks, in which measurements stay numbers beside categories. See docs/model.md."""
