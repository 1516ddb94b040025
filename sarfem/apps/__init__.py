"""The programs: the command line, batches and the page."""
