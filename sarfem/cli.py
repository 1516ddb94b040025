"""The entry point of the installed command."""

from .apps.cli import main

__all__ = ["main"]
