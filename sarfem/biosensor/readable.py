"""How the parts of a result show themselves in a terminal and in a notebook."""


class Readable:
    """For dataclasses with repr=False. The output package sits above them, so it is imported on first use."""

    def __repr__(self) -> str:
        from .output.cards import card_text

        return card_text(self)

    def _repr_html_(self) -> str:
        from .output.cards import card_html

        return card_html(self)
