"""Files for other programs: a plan for GIS, CAD and spreadsheets, the sheet of sites, and the QGIS plugin.

It may use `output.store`, and the modules of `output`.
"""
