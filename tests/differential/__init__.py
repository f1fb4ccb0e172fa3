"""A seeded differential test: random combinations of features, against brute force and invariances.

`scenario` draws a case from a seed. Its model is one of the `subjects`, each of which writes its
own part of the case and follows samples by plain NumPy, sharing no code with cfcli. `brute_force`
compares the results with those samples, and `invariances` with the same case written otherwise.
All loads and constants are synthetic.

To run seeds 0 to 99 and print every fault with its case:

    PYTHONPATH=tests python -m differential 0 100
"""
