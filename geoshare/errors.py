"""The one family of errors that geoshare raises."""


class GeoshareError(Exception):
    """Anything that geoshare can explain to its user."""


class InputError(GeoshareError, ValueError):
    """Bad input. The message names the file, the row or key, the cause and the remedy."""


class SolverError(GeoshareError):
    """A solver gave no answer that can be trusted."""


class OutputError(GeoshareError):
    """Results could not be written. Earlier results are untouched."""
