"""The types that pass between models and solvers: the problem, evidence, result rows and notes."""
