"""Operate sites and cables: arrays in, an audited schedule out.

It sees no geometry and no files. It may use `study` alone.
"""
