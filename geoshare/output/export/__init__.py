"""A plan or an inventory for other programs: GIS, CAD and spreadsheets.

It may use `output.store`, and the modules of `output`.
"""
