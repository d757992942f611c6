"""The public functions, and the objects that they return.

Each joins up the packages below it, and holds little else. It may use all but `cli`, `live` and `paper`.
"""
