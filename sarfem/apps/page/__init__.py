"""The local page: a thin skin over the API."""
