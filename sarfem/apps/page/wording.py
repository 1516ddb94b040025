"""Messages are written for the command line and for Python. Here they are put in the page's own words."""

import re

_FIELDS = {
    "concentration-unit": "Concentration unit",
    "molecular-weight": "Molecular weight",
    "injection": "Injection",
    "window": "Window",
    "regenerated": "Regenerated",
    "invert": "Signal falls on binding",
    "time-unit": "Time unit",
    "response-unit": "Response unit",
    "corrections": "Corrections",
    "mechanism": "Mechanism",
    "transport": "Transport",
}
_FLAG = re.compile(rf"(?<![\w-])--({'|'.join(_FIELDS)})(?![\w-])")
_USE = "the column “use”"
_PHRASES = {
    r" \((\w+=\w*|read_all) in Python\)| See `sarfem \w+ --help`\.": "",
    r"Argument (--[\w-]+):": r"In \1:",
    r"Repeat --injection START STOP for each": "List every span under --injection, like 0 60; 120 180",
    r"repeat --injection( for each)?": "list every span under --injection",
    r"Pass --no-regenerated, or --regenerated": "Set --regenerated to no, or to yes",
    r"Pass --concentrations, such as [^ ]+, or": "Type or paste them into the table, or drop",
    r"(?:[Pp]ass (?:the right )?|give (?:all )?|give the analyte's |(?<=or )molar )?--concentrations": (
        "type the concentrations into the table"
    ),
    r"Pass (the right )?--": "Set --",
    r"pass (the right )?--": "set --",
    r"--sample-sheet chooses one": "drop only one of them",
    r"--sample-sheet": "a sample sheet among the files",
    r"Add one, or pass --sampling-interval in seconds|--sampling-interval": "Add one",
    r"--no-subtract-blank": "the blank left out",
    r"--(curves|reference|blanks|cycles)\b": _USE,
    r"--(sample|ligand)\b": "the list of series",
    r"sarfem batch": "“Solve all”",
    r"sarfem inspect": "the table of curves",
}


def in_page_words(message: str) -> str:
    for pattern, replacement in _PHRASES.items():
        message = re.sub(pattern, replacement, message)
    return _FLAG.sub(lambda flag: f"“{_FIELDS[flag[1]]}”", message)


def fields_in(messages: list[str]) -> list[str]:
    """The names of the fields that these ask for."""
    asked = {name for message in messages for name in _FLAG.findall(message)}
    return sorted(asked | {"concentrations" for message in messages if "--concentrations" in message})
