"""The files of a result, for applications that add entries of their own to them."""

from .archive import Saved, archive_bytes, is_archive, opened, save
from .paraview import paraview_files

__all__ = ["Saved", "archive_bytes", "is_archive", "opened", "paraview_files", "save"]
