"""Messages name flags and commands. Here each such name gives way to that of the page's control."""

import re

_FIELDS = {
    "concentration-unit": "Concentration unit",
    "molecular-weight": "Molecular weight",
    "injection": "Injection",
    "window": "Window",
    "exclude": "Leave out",
    "exclude-in": "Leave out",
    "regenerated": "Regenerated",
    "invert": "Signal falls on binding",
    "time-unit": "Time unit",
    "response-unit": "Response unit",
    "sampling-interval": "Sampling interval",
    "columns": "Columns",
    "join": "One molecule",
    "corrections": "Corrections",
    "mechanism": "Mechanism",
    "transport": "Transport",
    "sites": "Sites",
    "phase": "Phase",
    "terms": "Terms",
    "fixed": "Fixed",
    "steady-window": "Averaged over",
}
_CONTROLS = {
    **{f"--{name}": f"“{label}”" for name, label in _FIELDS.items()},
    **dict.fromkeys(["--curves", "--reference", "--blanks", "--cycles", "--no-subtract-blank"], "the column “use”"),
    **dict.fromkeys(["--sample", "--ligand"], "the list of series"),
    "--no-regenerated": "“Regenerated: no”",
    "--concentrations": "concentrations in the table",
    "--sample-sheet": "a sample sheet, dropped on the page",
    "sarfem batch": "“Solve all”",
    "sarfem inspect": "the table of curves",
    "sarfem fit": "the tab “Fit”",
}
# A name may be followed by its form in Python, as `option` writes it.
_NAME = re.compile(rf"(?<![\w-])({'|'.join(_CONTROLS)})(?![\w-])(?: \(\S+ in Python\))?")


def in_page_words(message: str) -> str:
    return _NAME.sub(lambda name: _CONTROLS[name[1]], message)


def fields_in(messages: list[str]) -> list[str]:
    """The names of the fields that these ask for."""
    return sorted({name.removeprefix("--") for message in messages for name in _NAME.findall(message)})
