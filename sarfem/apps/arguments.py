"""The flags, and their translation into the keywords of `read` and `solve`."""

import argparse
import math
import os
import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

from sarfem._base.errors import SarfemError
from sarfem.biosensor import defaults


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working when a later flag shares it.
        super().__init__(**options, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise SarfemError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def home_path(text: str) -> Path:
    """No shell expands the ~ of --out=~/run, nor any on Windows."""
    return Path(os.path.expanduser(text))


def add_reading_flags(command: argparse.ArgumentParser) -> list[argparse.Action]:
    add = command.add_argument_group("reading (only where the file is silent)").add_argument
    rare = command.add_argument_group("reading, less often").add_argument
    switch = argparse.BooleanOptionalAction
    return [
        add("--injection", nargs=2, type=float, action="append", metavar=("START", "STOP"),
            help="in seconds on the file's clock; repeat it for a single-cycle run, or for each curve"),
        add("--concentrations", metavar="LIST", help="such as 2nM,4nM,1.5uM; one for each curve or injection"),
        add("--concentration-unit", metavar="UNIT", help="for values without a usable unit: nM, uM, ug/ml, ..."),
        add("--molecular-weight", type=float, metavar="G/MOL", help="of the analyte, for mass units"),
        add("--sample-sheet", type=home_path, metavar="FILE", help="a table that lists the concentrations"),
        add("--sample", metavar="NAME", help="the analyte to analyse"),
        add("--ligand", metavar="NAME", help="the ligand or flow cell to analyse"),
        add("--curves", type=_names, metavar="LIST", help="numbers, labels or sensors, such as 1-5,8 or A2,B2"),
        add("--window", nargs=2, type=float, action="append", metavar=("FIRST", "LAST"), help="the times to keep"),
        add("--exclude", nargs=2, type=float, action="append", metavar=("START", "STOP"),
            help="a stretch to leave out of every curve; may be repeated"),
        add("--columns", type=_columns, metavar="ROLES",
            help="of a plain table, by title or number, such as time=t,response=3-6 or sample=compound; "
            "the roles are time, response, curve, concentration, sample, ligand and ignore"),
        add("--join", action=switch, help="all curves are of one molecule, whatever their names say"),
        add("--invert", action=switch, help="for a signal that falls on binding, as in QCM"),
        rare("--cycles", type=_names, metavar="LIST", help="such as 3-8"),
        rare("--reference", type=_names, metavar="LIST", help="sensors to subtract"),
        rare("--blanks", type=_names, metavar="LIST", help="curves without analyte; default: those at concentration 0"),
        rare("--subtract-blank", action=switch, help="default: subtract"),
        rare("--regenerated", action=switch, help="whether each curve starts on an empty surface"),
        rare("--time-unit", metavar="UNIT", help="ms, s, min or h"),
        rare("--response-unit", metavar="UNIT", help="such as RU, or nm for dipped sensors"),
        rare("--sampling-interval", type=float, metavar="SECONDS", help="for a table that has responses but no time"),
        rare("--exclude-in", nargs=3, action="append", metavar=("CURVES", "START", "STOP"),
            help="the same for some curves, such as 2,3 280 320"),
    ]  # fmt: skip


def add_solving_flags(command: argparse.ArgumentParser) -> list[argparse.Action]:
    add = command.add_argument_group("solving").add_argument
    numerical = command.add_argument_group("numerical (none needs tuning)").add_argument
    return [
        add("--corrections", type=_corrections, metavar="LIST",
            help="auto (default), none, or names such as delay,bulk,scale; the manual lists them"),
        add("--mechanism", metavar="NAME", help="auto (default), independent, two-state or bivalent"),
        add("--transport", type=_transport, metavar="KT",
            help="auto (default), yes, no, or a known kt in response/(M s)"),
        numerical("--prior", type=home_path, metavar="FILE", help="a saved result whose map the flow starts from"),
        add("--region", type=_regions, action="extend", metavar="RANGES",
            help="tabulate the signal in a region, such as kd=0:1e-3 or KD=1nM:50nM,ka=1e4:inf; may be repeated"),
        add("--figures", action=argparse.BooleanOptionalAction, help="also write figures for print, as SVG and PNG"),
        numerical("--domain", nargs=4, type=float, metavar=("KD_LOW", "KD_HIGH", "KA_LOW", "KA_HIGH"),
            help="log10 of the rate constants kd and ka; default: what the experiment can see"),
        numerical("--mesh", type=home_path, metavar="FILE", help="a starting triangle mesh"),
        numerical("--max-nodes", type=int, metavar="N", help=f"default: {defaults.MAX_NODES}"),
        numerical("--tolerance", type=float, metavar="X", help=f"on the mesh error; default: {defaults.TOLERANCE}"),
        numerical("--nonnegative", action=argparse.BooleanOptionalAction,
            help="--no-nonnegative runs the linear flow"),
        numerical("--stop-time", type=float, metavar="T", help="of the flow; default: from the data"),
        numerical("--paths", type=int, metavar="N", help=f"sample paths; default: {defaults.PATHS}"),
        numerical("--seed", type=int, metavar="N", help=f"default: {defaults.SEED}"),
    ]  # fmt: skip


def add_fitting_flags(command: argparse.ArgumentParser, alone: bool) -> list[argparse.Action]:
    """Unless they are `alone`, the solving flags have the mechanism, transport and figures already."""
    add = command.add_argument_group("the model to fit").add_argument
    switch = argparse.BooleanOptionalAction
    if alone:
        add("--mechanism", metavar="NAME", help="independent (default), two-state or bivalent")
        add("--transport", type=_transport, metavar="KT", help="no (default), yes, or a known kt in response/(M s)")
        add("--figures", action=switch, help="also write the figure for print, as SVG and PNG")
    return [
        *([] if alone else [add("--fit", action=switch, help="fit the model of these flags, as sarfem fit does")]),
        add("--sites", type=int, metavar="N", help="default: 1"),
        add("--local", type=_words, metavar="LIST", help="parameters that each curve has for itself, such as rmax"),
        add("--fixed", type=_values, metavar="LIST", help="such as kd=1e-3,rmax=50; kd[2] is that of the second site"),
        add("--terms", type=_words, metavar="LIST", help="corrections to fit, such as offset,bulk; default: none"),
        add("--phase", metavar="NAME", help="both (default), association or dissociation"),
        add("--steady-state", action=switch, help="fit the isotherm to the responses instead; --terms offset adds one"),
        add("--steady-window", nargs=2, type=float, metavar=("FIRST", "LAST"), help="default: just before each stop"),
    ]


def fitting_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `fit`; or those of `fit_steady_state`, which always have "offset"."""
    names = "sites", "mechanism", "transport", "local", "fixed", "terms", "phase"
    options = {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
    if arguments.steady_state or arguments.steady_window:
        if others := [name for name, value in options.items() if (name, value) != ("terms", ["offset"])]:
            raise SarfemError(f"--{others[0]} is for a kinetic fit; a steady-state fit takes only --terms offset.")
        return {"window": arguments.steady_window, "offset": bool(options)}
    if isinstance(options.get("transport"), float):
        options |= {"transport": True, "fixed": options.get("fixed", {}) | {"kt": options["transport"]}}
    return options


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    from sarfem.biosensor.reading import read  # --help loads no numerics

    options = _keywords(arguments, read)
    for curves, *span in getattr(arguments, "exclude_in", None) or ():
        options["exclude"] = [*options.get("exclude", ()), [*span, _names(curves)]]
    spans = options.get("injection", [])
    if len(spans) > 1 and all(earlier[1] <= later[0] for earlier, later in pairwise(spans)):
        options["injections"] = options.pop("injection")
    return options


def solving_options(arguments: argparse.Namespace) -> dict[str, Any]:
    from sarfem.biosensor.solving import solve

    options = _keywords(arguments, solve)
    if hasattr(arguments, "fit") and _asks_for_a_fit(arguments):
        if others := [*(options.keys() - {"mechanism", "transport"}), *["region"] * bool(arguments.region)]:
            raise SarfemError(f"--{min(others).replace('_', '-')} is for the automatic answer; leave it out of a fit.")
        options = {"fit": fitting_options(arguments)}
    if getattr(arguments, "region", None):
        options["regions"] = arguments.region
    if getattr(arguments, "figures", None):
        options["figures"] = True
    if "domain" in options:
        options["domain"] = options["domain"][:2], options["domain"][2:]
    return options


def _asks_for_a_fit(arguments: argparse.Namespace) -> bool:
    own = "sites", "local", "fixed", "terms", "phase", "steady_state", "steady_window"
    return any(getattr(arguments, name) for name in own) if arguments.fit is None else bool(arguments.fit)


def _keywords(arguments: argparse.Namespace, function: Callable[..., object]) -> dict[str, Any]:
    names = function.__kwdefaults__ or {}
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def _names(text: str) -> list[str | int]:
    names: list[str | int] = []
    for entry in filter(None, map(str.strip, text.split(","))):
        span = re.fullmatch(r"(\d{1,5})(?:-(\d{1,5}))?", entry)
        names += (range(int(span[1]), int(span[2] or span[1]) + 1) or [entry]) if span else [entry]
    return names


def _columns(text: str) -> dict[str, list[str | int]]:
    """A title may hold commas. Numbers may be ranges, or be joined by a plus."""
    columns: dict[str, list[str | int]] = {}
    for entry in re.split(r",\s*(?=[a-z]+\s*=)", text):
        role, _, name = map(str.strip, entry.partition("="))
        if not name:
            raise argparse.ArgumentTypeError(f"{entry!r} names no column; write it like time=1,response=2-5")
        columns.setdefault(role, []).extend(
            _names(name.replace("+", ",")) if re.fullmatch(r"[\d+,-]+", name) else [name]
        )
    return columns


def _regions(text: str) -> list[dict[str, tuple[float, float]]]:
    """A sheet's cell separates several by semicolons."""
    from sarfem.biosensor.mapping.ranges import Ranges

    regions = []
    for entry in text.split(";"):
        parts = [re.fullmatch(r"\s*(kd|ka|KD)\s*=([^:]*):([^:]*)", part) for part in entry.split(",")]
        ranges = {part[1]: (_end(part[2], 0.0), _end(part[3], math.inf)) for part in parts if part}
        if len(ranges) < len(parts):
            raise argparse.ArgumentTypeError(f"{entry!r} is no region; write it like kd=0:1e-3,KD=1nM:inf")
        try:
            Ranges.checked(**ranges)
        except SarfemError as error:
            raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None
        regions.append(ranges)
    return regions


def _end(text: str, otherwise: float) -> float:
    from sarfem.biosensor.data.units import molar_factor, parse_amount

    amount = parse_amount(text)
    factor = amount and molar_factor(amount.unit)
    return amount.value * factor if amount and factor else float(text) if text.strip() else otherwise


def _transport(text: str) -> str | bool | float:
    words: dict[str, str | bool] = {
        "auto": "auto",
        "yes": True,
        "true": True,
        "no": False,
        "false": False,
        "none": False,
    }
    try:
        return words[text.lower()] if text.lower() in words else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not auto, yes, no or a number") from None


def _corrections(text: str) -> str | list[str]:
    return "auto" if _words(text) == ["auto"] else _words(text)


def _words(text: str) -> list[str]:
    names = text.lower().replace(",", " ").split()
    return [] if names == ["none"] else names


def _values(text: str) -> dict[str, float]:
    try:
        pairs = (entry.split("=") for entry in text.split(","))
        return {name.strip().replace("Rmax", "rmax"): float(value) for name, value in pairs}
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no list of values; write it like kd=1e-3,rmax=50") from None
