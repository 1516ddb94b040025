class SarfemError(ValueError):
    """Input that sarfem cannot use. The message names the cause and the remedy."""


def option(name: str) -> str:
    """An option's name for a message, which may be read on the command line or in Python."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"
