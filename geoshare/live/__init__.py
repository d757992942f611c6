"""The live review: the review map on a local server, which plans again at each click.

It may use `jobs` and all below it.
"""
