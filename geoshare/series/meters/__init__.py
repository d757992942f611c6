"""Metered load, generation and solar yield: their columns, their units and their plausibility.

It may use the rest of `series`, and what that may.
"""
