"""The methods that answer with real calls of an external program, and lean on its surrogate.

Each is first solved on the surrogate, as any method is. Its probabilities then give way to those
from real calls, as far as the limit allows: `searches.py` has `form`, `sorm` and `fosm`, and
`samples.py` has `importance_sampling`.
"""
