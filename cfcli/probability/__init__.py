"""Distributions, their joint law, random fields and the compiled sampler."""
