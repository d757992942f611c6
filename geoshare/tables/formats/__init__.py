"""One reader for each format of file.

They may use the modules of `tables`.
"""
