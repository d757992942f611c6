"""Plan a study as one area or as many: split it, share the budget, resume, and join the plans.

It may use `inputs`, `report`, `analysis` and `planning`.
"""
