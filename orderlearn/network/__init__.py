"""Fitted Bayesian networks: parameters, sampling, exact inference, files and export."""

from orderlearn.network.loading import load
from orderlearn.network.network import Network, fit

__all__ = ["Network", "fit", "load"]
