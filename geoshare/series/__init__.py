"""Users' time series, price files and outage logs, read into arrays on one clock.

It knows files, not sites' physics. It may use `weather` (to hold stamps against the sun), `inventory`,
`tables` and `study`.
"""
