"""The routes between sites: along roads and ducts, and around no-go areas.

It may use `roads.sources`, and the modules of `roads`.
"""
