"""The routes between sites: along roads and ducts, and around no-go areas.

It may use `roads.sources`, the modules of `roads`, and `study`.
"""
