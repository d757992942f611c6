"""Whole jobs, from inputs to results: what the library offers and the commands call."""
