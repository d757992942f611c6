"""The one place that reads users' tables, layers and text files.

It knows formats, not what the columns mean. It uses no other package.
"""

from geoshare.tables.decoding import read_text
from geoshare.tables.detect_format import read_table
from geoshare.tables.files import check_file, check_xml
from geoshare.tables.layers import read_layer
from geoshare.tables.request import LayerPath
from geoshare.tables.table import Table

__all__ = ["LayerPath", "Table", "check_file", "check_xml", "read_layer", "read_table", "read_text"]
