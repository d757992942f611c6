"""Gather all that a job reads, from files or objects, so that the work itself needs no disk.

It may use `output` (to open a saved plan), `planning`, and the packages that read inputs.
"""
