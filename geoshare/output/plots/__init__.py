"""Pictures drawn with matplotlib.

They may use the modules of `output`.
"""
