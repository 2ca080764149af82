"""What the notebooks in `notebooks/paper` share. The experiments and the report are written there.

plan.py        the data sets, their settings and their time limits
runs.py        a race becomes rows
saved.py       the files that keep them
authors.py     ordering search with the choices of the authors' program
counting.py    times the AD-tree
published.py   the paper's own figures
intervals.py   how two searches are compared
results.py     the saved runs, read at any moment; the definition of convergence
verdicts.py    the rule for each of the paper's claims
reproduce.py   the command that runs the notebooks
"""
