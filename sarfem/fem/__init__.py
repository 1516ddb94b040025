"""Adaptive linear finite elements for integral equations in two variables. Knows no biosensors."""
