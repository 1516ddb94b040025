class SarfemError(ValueError):
    """Input that sarfem cannot use. The message names the cause and the remedy."""
