"""Save a plan as a folder, and open that of any released version.

It may use `output.pages`, and the modules of `output`.
"""
