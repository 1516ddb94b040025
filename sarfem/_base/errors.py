class SarfemError(ValueError):
    """Input that sarfem cannot use. The message names the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     sarfem.read("missing.csv")
    ... except sarfem.SarfemError as error:
    ...     print(error)
    missing.csv does not exist or is not a file; check the path.
    """


def option(name: str) -> str:
    """An option's name for a message, which may be read on the command line or in Python."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"
