"""What a portfolio of cables and upgrades is and costs, and how one is chosen.

It may use `dispatch`, `energy`, `roads`, `tables` and `study`.
"""
