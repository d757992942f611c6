"""Plan energy-sharing cables between mobile base stations, along real roads."""

__version__ = "0.1.0"
