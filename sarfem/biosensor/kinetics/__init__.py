"""Binding in time: protocols, mechanisms, their integration, compression and simulation."""
