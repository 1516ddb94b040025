"""Octet raw data: XML, a file for each sensor, with the samples of each step in base64."""

import base64
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import PureWindowsPath
from xml.etree.ElementTree import Element

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option
from sarfem.biosensor.data.units import Amount, parse_amount

from ..source import Source, Unrecognised
from ..steps import Kind, Step, cycles_of
from ..trace import Recording, Trace

NAME = "Octet .frd"
RANK = 10
IS_PLAIN = False

_KINDS = {"BASELINE": Kind.BASELINE, "LOADING": Kind.LOADING, "ASSOC": Kind.ASSOCIATION, "DISASSOC": Kind.DISSOCIATION}


def read(source: Source) -> Recording | None:
    if "<ExperimentResults" not in source.text[:2000]:
        return None
    try:
        root = _parsed(source)
        recorded = [(step, *_samples(step)) for step in root.iter("Step") if _text(step, "AssayXData")]
    except (SyntaxError, ValueError) as error:
        raise SarfemError(f"{source.name} is truncated or damaged ({error}). Copy or export it again.") from None
    steps = [_step(element, time) for element, time, _ in recorded]
    if not any(step.kind is Kind.ASSOCIATION for step in steps):
        raise Unrecognised(f"{source.name} has no association step; pass the files of a kinetics experiment.")
    # A step lasts until the next begins.
    steps[:-1] = [replace(step, stop=following.start) for step, following in pairwise(steps)]
    sensor = _text(root, "SensorName") or source.stem
    settings = source.sibling("Settings_WellInfo.xml")
    declared = _declared(settings, source.name, sensor) if settings else Element("none")
    assay = Trace(
        sensor,
        np.concatenate([time for _, time, _ in recorded]),
        np.concatenate([response for _, _, response in recorded]),
        unit="nm",
        sensor=sensor,
        is_reference="REF" in (_text(root, "SensorRole") + _text(declared, "Type")).upper(),
        left_out="excluded in the vendor's settings" * (_text(declared, "Exclude").lower() == "true"),
    )
    return Recording(cycles_of(assay, steps), companions=(settings.fingerprint,) if settings else ())


def _parsed(source: Source) -> Element:
    from defusedxml import ElementTree

    # The text is decoded already, and a re-saved file may declare an encoding that it no longer has.
    return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", source.text))


def _declared(settings: Source, file: str, sensor: str) -> Element:
    """What the analysis software notes of a sensor. It goes by its file, or else by its place in the tray."""
    try:
        sensors = [element for element in _parsed(settings) if "SensorPlate" in element.tag]
    except (SyntaxError, ValueError) as error:
        raise SarfemError(
            f"{settings.name} is truncated or damaged ({error}), and it names the reference sensors. Copy it again, or "
            f"remove it and set {option('reference')}."
        ) from None
    by_file = [each for each in sensors if PureWindowsPath(_text(each, "FileName")).name.lower() == file.lower()]
    by_place = [each for each in sensors if _text(each, "WellLocation").lower() == sensor.lower()]
    return (by_file or by_place or [Element("none")])[0]


def _text(element: Element, tag: str) -> str:
    return (element.findtext(f".//{tag}") or "").strip()


def _samples(step: Element) -> tuple[Array, Array]:
    time, response = (np.frombuffer(base64.b64decode(_text(step, tag)), "<f4") for tag in ("AssayXData", "AssayYData"))
    stated = {data.get("Points") for data in step.iter("AssayXData")} - {None}
    if len(time) != len(response) or stated - {str(len(time))} or not len(time) or not np.isfinite(time).all():
        raise ValueError("a step has lost some of its samples")
    return time, response


def _step(element: Element, time: Array) -> Step:
    kind, well = _KINDS.get(_text(element, "StepType").upper(), Kind.OTHER), _text(element, "WellType").upper()
    amount = _amount(element)
    if "REGEN" in well:
        kind = Kind.OTHER
    elif kind in (Kind.ASSOCIATION, Kind.LOADING) and amount is None and re.search("REF|BUFFER", well):
        amount = Amount(0.0)
    return Step(kind, float(time[0]), float(time[-1]) + 1e-3, _text(element, "SampleID"), amount, "REF" in well)


def _amount(step: Element) -> Amount | None:
    """−1 marks a field that was not filled in. The molecular weight is in kDa."""
    molar, other, weight = (
        parse_amount(_text(step, tag)) for tag in ("MolarConcentration", "Concentration", "MolecularWeight")
    )
    if molar and molar.value >= 0:
        return Amount(molar.value, _text(step, "MolarConcUnits"))
    if other and other.value >= 0:
        grams = 1000 * weight.value if weight and weight.value > 0 else None
        return Amount(other.value, _text(step, "ConcentrationUnits"), grams)
    return None
