"""Imaging problems and their metrics."""
