"""From curves and map to corrections, interactions and warnings."""
