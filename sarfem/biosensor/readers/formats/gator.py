"""Gator: a table for each channel, with the steps in ExperimentStep.ini and the wells in Setting.ini beside it."""

import configparser
import re
from dataclasses import replace

import numpy as np

from sarfem._base.errors import SarfemError
from sarfem.biosensor.data.notes import Note
from sarfem.biosensor.data.units import Amount, seconds_per, time_unit_in

from ..ledger import DIAGNOSTICS
from ..source import Source
from ..steps import Kind, Step, cycles_of
from ..trace import Recording, Trace

NAME = "Gator"
RANK = 20
IS_PLAIN = False

_KINDS = {0: Kind.BASELINE, 1: Kind.LOADING, 2: Kind.ASSOCIATION, 3: Kind.DISSOCIATION}
_CHANNELS = 8


def read(source: Source) -> Recording | None:
    table = source.table
    header = table.find(lambda row: "finalvalue" in map(str.lower, row))
    titles = [] if header is None else [cell.lower() for cell in table.rows[header]]
    time = next((column for column, title in enumerate(titles) if title.startswith("time")), None)
    if header is None or time is None:
        return None
    body = table.below(header)
    body.ledger.enter((c for c in range(body.width) if titles[c : c + 1] != ["finalvalue"]), DIAGNOSTICS)
    samples = body.numbers(time), body.numbers(titles.index("finalvalue"))
    assay = Trace(source.stem, *samples, time_unit=time_unit_in(titles[time]) or "s", unit="nm", sensor=source.stem)

    place = re.search(r"(?i)assay\D?(\d{1,3})\D*channel\D?(\d{1,2})", source.stem)
    step_file, well_file = source.sibling("ExperimentStep.ini"), source.sibling("Setting.ini")
    if not place or not step_file:
        notice = "Gator's steps and concentrations need the original file names, with both .ini files beside them."
        return Recording([assay], (Note.of("no-step-files", notice),))
    number, channel = int(place[1]), int(place[2])
    try:
        steps = _steps(_section(step_file, f"Experiment{number}"), _section(well_file, "SampleKinetics"), channel)
    except (configparser.Error, KeyError, ValueError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else "a step or a well cannot be read"
        raise SarfemError(
            f"The .ini files beside {source.name} are damaged or of another run: {fault}. Copy them again."
        ) from None
    assay = replace(assay, time=assay.time * seconds_per(assay.time_unit), time_unit="s", sensor=f"Channel{channel}")
    end = max((step.stop for step in steps if step.kind in (Kind.ASSOCIATION, Kind.DISSOCIATION)), default=0)
    if np.nanmax(assay.time, initial=0) < 0.98 * end:
        raise SarfemError(
            f"{source.name} is truncated: its steps last until {end:g} s, but not its samples. Copy it again."
        )
    traces = cycles_of(assay, steps)
    if len(traces) == 1:
        traces = [replace(traces[0], cycle=number)]
    washes = any(step.kind is Kind.DISSOCIATION for step in steps)
    notices = () if washes else (Note.of("no-dissociation", f"{step_file.name} lists no dissociation."),)
    return Recording(traces, notices, tuple(file.fingerprint for file in (step_file, well_file) if file))


def _section(source: Source | None, name: str) -> dict[str, str]:
    if source is None:
        return {}
    parser = configparser.ConfigParser(interpolation=None, strict=False, allow_no_value=True)
    parser.read_string(source.text)
    section = {title.lower(): title for title in parser.sections()}[name.lower()]
    return {key: (value or "").strip('"') for key, value in parser[section].items()}


def _steps(listed: dict[str, str], wells: dict[str, str], channel: int) -> list[Step]:
    """A step is `plate column, start, stop, type`; a well is `type, mass concentration, kDa, molar, , name`."""
    steps, keys = [], [key for key in listed if re.fullmatch(r"step\d+", key)]
    if len(keys) != int(listed.get("num", len(keys))):
        raise ValueError("steps are missing")
    for key in keys:
        column, start, stop, kind = listed[key].split(",")[:4]
        well = wells[f"well{_CHANNELS * int(column) + channel}"].split(",", 5) if wells else []
        name, amount = (well[-1], _amount(well, wells)) if well else ("", None)
        steps.append(Step(_KINDS.get(int(kind), Kind.OTHER), float(start), float(stop), name, amount))
    return sorted(steps, key=lambda step: step.start)


def _amount(well: list[str], settings: dict[str, str]) -> Amount | None:
    mass, weight, molar = (float(cell.strip() or -1) for cell in well[1:4])  # −1: not filled in
    if molar >= 0:
        return Amount(molar, settings.get("molarconcentrationunit", ""))
    unit = re.sub(r"(?i)g(?=[um]?l$)", "g/", settings.get("concentrationunit", ""))
    return Amount(mass, unit, 1000 * weight if weight > 0 else None) if mass >= 0 else None
