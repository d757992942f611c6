"""From an operator's or a regulator's file to a clean list of sites.

It may use `tables` and `study`.
"""

from geoshare.inventory.defaults import fill_defaults
from geoshare.inventory.load import Inventory, load_sites

__all__ = ["Inventory", "fill_defaults", "load_sites"]
