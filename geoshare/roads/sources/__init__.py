"""Roads from any source, as one table of edges.

It may use the modules of `roads`, `tables` and `study`.
"""
