"""A few weighted days that stand for a long series, with its outages laid on them.

It may use `energy.outages`.
"""
