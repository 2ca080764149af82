"""Tools for the notebooks of the reproduction and the benchmark. The science is in the notebooks.

`notebooks` runs them, `store` remembers what they measured, `process` runs one measurement under caps on
time and memory, and `show` displays a table or a figure so that it also reaches the README of the results.
"""
