"""The physical laws, each as a pure function that looks like its equation.

A function takes floats, arrays with one value for each sample, or traced symbols, so it uses
`np.where` in place of `if` on any of them. None knows of a case file: `materials` and the models
read the constants and convert the units.

The `Equation` above a function states its formula, its symbols and its source, as a report shows
them. The docstring adds the units, and what the arguments stand for.
"""
