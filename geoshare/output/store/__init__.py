"""Save results as a folder, and open the plan of any released version.

It may use `output.pages`, `output.plots`, and the modules of `output`.
"""
