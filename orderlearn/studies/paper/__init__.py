"""What the notebooks in `notebooks/paper` share. The experiments, tables and verdicts are written there.

`plan` has the data sets and their settings, `runs` turns a race into rows, `saved` keeps them, `counting`
times the AD-tree, and `reproduce` is the command that runs the notebooks.
"""
