"""`python -m geoshare` is the same as `geoshare`."""

from geoshare.cli import main

if __name__ == "__main__":
    main()
