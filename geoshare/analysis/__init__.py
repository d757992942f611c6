"""Questions about a chosen portfolio that need more solves: each item's effect, the order, risk and hints.

It makes no tables and no text for files. It may use `planning` and all below it.
"""
