"""The `geoshare` command: thin wrappers over the library."""

from geoshare.cli.commands import app


def main() -> None:
    """Run the command line."""
    app(prog_name="geoshare")
