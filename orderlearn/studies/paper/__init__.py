"""What the notebooks in `notebooks/paper` share. The experiments, tables and verdicts are written there.

`plan` has the data sets and their settings, `runs` follows one search, `saved` keeps the rows, `counting`
times the AD-tree, and `reproduce` is the command that runs the notebooks.
"""
