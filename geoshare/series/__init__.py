"""Users' time series, price files and outage logs, read into arrays on one clock.

`study_files` drives it. A file is opened (`layouts`), its stamps are read (`time_column`), and `meters` or
`price_files` make a `RawSeries` of it. That is put in even slots (`even_series`), and then on the study's
(`study_period`). Logs of `outages` are read apart, once those slots are known.

It knows files, not sites' physics. It may use `weather` (to hold stamps against the sun), `inventory`,
`clock`, `tables` and `study`.
"""
