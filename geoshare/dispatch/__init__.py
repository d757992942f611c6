"""Operate sites and cables: arrays in, an audited schedule out.

It sees no geometry and no files. Of the other packages it may use `study` alone. docs/solver.md is its map.
"""
