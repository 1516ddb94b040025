"""Curves, their units and their noise."""
