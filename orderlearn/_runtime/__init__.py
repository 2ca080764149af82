"""Compiling, the clock, workers and checks of arguments. Nothing here knows of networks."""

VERSION = "0.1.0"
