"""What a fit means: its `populations`, their `constants` and `interactions`, the `verdict`, and what to beware of."""
