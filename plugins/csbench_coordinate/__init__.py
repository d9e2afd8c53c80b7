"""Coordinate descent on a working set."""
