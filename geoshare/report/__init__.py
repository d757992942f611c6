"""A costed and analysed portfolio as layers and a summary.

It solves nothing. It may read the results of `analysis`, `planning` and `dispatch`, and use all below them.
"""
