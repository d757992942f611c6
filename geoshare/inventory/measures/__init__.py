"""The inventory's columns of figures: the units that they are written in, and which figure each one is."""
