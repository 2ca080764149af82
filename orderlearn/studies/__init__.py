"""Tools for the notebooks of the reproduction and the benchmark. The science is in the notebooks.

They measure with `orderlearn.race`. `notebooks` runs them, `store` says where a row came from, and `show`
displays a table or a figure so that it also reaches the README of the results.
"""
