"""Weather files, the modelled climate, and the sun's yield under either.

It may use `clock`, `tables` and `study`.
"""
