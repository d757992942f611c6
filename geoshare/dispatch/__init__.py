"""Operate a network at least cost: arrays and links in, a physical schedule out."""
