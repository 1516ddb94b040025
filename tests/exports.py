"""Small simulated exports in each instrument's format. Each writer returns the paths and the options that they need."""

import base64
import struct

import numpy as np
from openpyxl import Workbook
from truth import closed_form, noisy

TIME = np.arange(-20.0, 300.0, 2)
NANOMOLAR = [12.5, 50, 200, 1500]
SITES = [(1e5, 5e-3, 100.0)]
RESPONSE = closed_form(SITES, TIME, np.array(NANOMOLAR) * 1e-9, 120).round(4)


def lines(rows, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def pairs(labels, responses, time=TIME):
    header = [f"{label}_{axis}" for label in labels for axis in "XY"]
    return [header, *np.column_stack([column for row in responses for column in (time, row)]).tolist()]


def workbook(path, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def t200(folder, response=RESPONSE):
    kinds = {
        "Cycle: {}  Fc=2-1  Ab  {} nM": 1,
        "Fitted Cycle: {}  Fc=2-1  Ab  {} nM": 2,
        "Cycle: {}  Fc=2  Ab  {} nM": 3,
    }
    labels = [kind.format(cycle, value) for cycle, value in enumerate(NANOMOLAR, 4) for kind in kinds]
    rows = pairs(labels, [row * factor for row in response for factor in kinds.values()])
    return written(folder / "t200.txt", lines(rows), "cp1252"), {"injection": (0, 120)}


def insight(folder, response=RESPONSE):
    labels = [
        f"Run 1; Ch 1; Fc 2-1; Cy {cycle}; Ab 7; Conc {value / 1000} µM" for cycle, value in enumerate(NANOMOLAR, 4)
    ]
    return written(folder / "insight.txt", lines(pairs(labels, response), " \t"), "utf-8-sig"), {"injection": (0, 120)}


def wide(folder, response=RESPONSE):
    rows = [["Time (s)", *(f"{value} nM" for value in NANOMOLAR)], *np.column_stack([TIME, *response]).tolist()]
    return written(folder / "wide.csv", lines(rows, ",")), {"injection": (0, 120)}


def long(folder, response=RESPONSE):
    rows = [[t, y, value * (0 <= t < 120)] for value, row in zip(NANOMOLAR, response) for t, y in zip(TIME, row)]
    return written(folder / "long.csv", lines([["Time (s)", "Signal", "Concentration (nM)"], *rows], ",")), {}


def wide_workbook(folder, response=RESPONSE):
    rows = [["Run of Monday"], [], ["Time", *(f"{value}nM" for value in NANOMOLAR)], ["s", *["RU"] * 4]]
    path = workbook(
        folder / "wide.xlsx", notes=[["nothing here"]], data=rows + np.column_stack([TIME, *response]).tolist()
    )
    return path, {"injection": (0, 120)}


def octet_results(folder, response=RESPONSE):
    for well, value, row in zip("ABCD", NANOMOLAR, response):
        head = [["Conc1", value * 1e-9], ["Start1", 0], ["Stop1", TIME[-1]], ["Time1", "Data1", "Fit1"]]
        written(folder / f"{well}1Results.txt", lines([*head, *zip(TIME, row, 0 * row)]))
    return folder, {"injection": (0, 120)}


def octet_raw(folder, response=RESPONSE):
    rows = [[cell for well in "ABCD" for cell in (f"{well}1", "")], *pairs("ABCD", response)[1:]]
    options = {"injection": (0, 120), "concentrations": NANOMOLAR, "concentration_unit": "nM"}
    return written(folder / "RawData0.xls", lines(rows)), options


def octet_ht_results(folder, response=RESPONSE):
    for well, value, row in zip("ABCD", NANOMOLAR, response):
        head = [[f"SensorName: t1{well}1"], ["Conc.", value], ["Start", 20], ["Stop", 138], ["Time1", "Data1", "Fit1"]]
        written(folder / f"t1{well}1Results.txt", lines([*head, *zip(TIME + 500, row, 0 * row)]))
    return folder, {"concentration_unit": "nM"}


def octet_table(folder, response=RESPONSE):
    head = [
        ["<Settings>"],
        [f"t1{well}3c1" for well in "AABBCCDD"],
        ["Sample ID:", "Conc. (nM):"] * 4,
        [cell for value in NANOMOLAR for cell in (f"Ag {value}", value)],
        ["X Values", "Y Values"] * 4,
    ]
    return written(folder / "ht.csv", lines(head + pairs("ABCD", response)[1:], ", ")), {"injection": (0, 120)}


def sensiq(folder, response=RESPONSE):
    facts = {
        "Curve": range(1, 5),
        "Analyte": ["Ag"] * 4,
        "Ligand": ["Ch 2"] * 4,
        "Conc": [f"{v}E-09" for v in NANOMOLAR],
    }
    head = [[key, *(cell for value in values for cell in (value, ""))][:8] for key, values in facts.items()]
    titles = [f"{word}{number}" for number in range(1, 5) for word in ("Time", "Data")]
    path = written(folder / "sensiq.txt", lines([*head, titles, *pairs("ABCD", response)[1:]]))
    return path, {"injection": (0, 120), "concentration_unit": "M"}


def biacore_2000(folder, response=RESPONSE):
    for value, row in zip(NANOMOLAR, response):
        rows = pairs(["Sensorgram Fc=3", "Sensorgram Fc=4", " Fc4 - Fc3"], [0 * row, 2 * row, row])
        written(folder / f"Ag {value}nM.txt", lines(rows))
    return folder, {"injection": (0, 120)}


def biaevaluation(folder, response=RESPONSE):
    rows = pairs([f"day 2, 00 Fc=4 - {number}" for number in range(1, 5)], response)
    options = {"injection": (0, 120), "concentrations": NANOMOLAR, "concentration_unit": "nM"}
    return written(folder / "overlay.txt", lines(rows)), options


def carterra_rows(folder, response=RESPONSE):
    titles = ["Label", *(f"{axis}{number}" for number in range(1, len(TIME) + 1) for axis in "XY")]
    rows = [[f"[Spot 7-Ag Conc. {n}]", *np.column_stack([TIME, row]).ravel()] for n, row in enumerate(response, 1)]
    options = {"injection": (0, 120), "concentrations": NANOMOLAR, "concentration_unit": "nM", "regenerated": True}
    return written(folder / "rows.csv", lines([titles, *rows], ",")), options


def carterra(folder, response=RESPONSE, regenerated="Y"):
    workbook(folder / "data.xlsx", data=[["X", "Y"] * 4, *pairs("ABCD", response)[1:]])
    header = ["Incl.", "Position/Channel/Sensor", "Analyte", "Ligand", "Baseline", "Association", "All Concentrations"]
    row = ["Y", "A1", "Ag", "Ab", 20, 120, ", ".join(f"{value}E-09" for value in NANOMOLAR), regenerated, -20]
    workbook(folder / "sheet.xlsx", sheet=[[*header, "Regen.", "Bsl Start"], row])
    return folder, {}


def frd_text(sensor, steps):
    """A step is its type, sample, nM, times and responses."""

    def packed(tag, values):
        return f'<{tag} Points="{len(values)}">{base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()}</{tag}>'

    body = "".join(
        f"<Step><CommonData><SampleID>{name}</SampleID><MolarConcentration>{value}</MolarConcentration>"
        f"<MolarConcUnits>nM</MolarConcUnits></CommonData><StepType>{kind}</StepType>"
        f"{packed('AssayXData', time)}{packed('AssayYData', response)}</Step>"
        for kind, name, value, time, response in steps
    )
    head = f"<ExperimentInfo><SensorName>{sensor}</SensorName></ExperimentInfo>"
    return f'<?xml version="1.0"?>\n<ExperimentResults>{head}<KineticsData>{body}</KineticsData></ExperimentResults>'


def frd_cycle(value, row, sample="Ag", later=0):
    phases = {"BASELINE": TIME < 0, "ASSOC": (TIME >= 0) & (TIME < 120), "DISASSOC": TIME >= 120}
    steps = [("LOADING", "Ab", -1, np.arange(-60, -20) + later, np.arange(40))]
    steps += [
        (kind, sample, value if kind == "ASSOC" else -1, TIME[part] + later, row[part]) for kind, part in phases.items()
    ]
    return [*steps, ("KREGENERATION", "acid", -1, np.arange(300, 320) + later, np.full(20, -500))]


def octet_frd(folder, response=RESPONSE):
    for well, value, row in zip("ABCD", NANOMOLAR, response):
        written(folder / f"{well}.frd", frd_text(f"{well}1", frd_cycle(value, row)))
    return folder, {}


def gator(folder, response=RESPONSE):
    steps = "[Experiment1]\nStep1=0,-40,-20,1\nStep2=1,-20,0,0\nStep3=2,0,120,2\nStep4=1,120,300,3\nNum=4\n"
    wells = ["5,30,150,200,,Ab"] * 8 + ["4,-1,-1,-1,,"] * 8 + [f"1,-1,-1,{value},,Ag" for value in NANOMOLAR]
    listed = "".join(f"Well{number}={well}\n" for number, well in enumerate(wells, 1))
    written(folder / "ExperimentStep.ini", steps)
    written(folder / "Setting.ini", f"[SampleKinetics]\n{listed}MolarConcentrationUnit=NM\n")
    for channel, row in enumerate(response, 1):
        rows = [["FinalValue", "Time", "SMax"], [-9, -30, 1, "False"], *([y, t, 1, "False"] for t, y in zip(TIME, row))]
        written(folder / f"Assay_1_Channel{channel}.csv", lines(rows, ","))
    return folder, {}


def compound_file(streams):
    """OLE2, with every stream padded to 4096 bytes so that none needs the mini stream."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF
    entries, table, sectors = {(): ["Root Entry", 5, free, free, end, 0]}, [], b""

    def stored(content):
        nonlocal sectors
        first, count = len(table), len(content) // 512
        table.extend([*range(first + 1, first + count), end])
        sectors += content
        return first

    for name, content in streams.items():
        parts = tuple(name.split("/"))
        for depth in range(1, len(parts) + 1):
            if parts[:depth] not in entries:
                parent = entries[parts[: depth - 1]]
                entries[parts[:depth]], parent[3] = [parts[depth - 1], 1, parent[3], free, 0, 0], len(entries)
        entries[parts][1], entries[parts][4:] = 2, [stored(content.ljust(4096, b"\n")), 4096]
    directory = b"".join(
        struct.pack(
            "<64sHBB3I36xIQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, free, sibling, child, first, size
        )
        for name, kind, sibling, child, first, size in entries.values()
    )
    start = stored(directory + bytes(-len(directory) % 512))
    own = list(range(len(table), len(table) + len(table) // 127 + 1))
    table += [0xFFFFFFFD] * len(own)
    header = struct.pack(
        "<8s16x5H6x9I",
        bytes.fromhex("d0cf11e0a1b11ae1"),
        62,
        3,
        0xFFFE,
        9,
        6,
        0,
        len(own),
        start,
        0,
        4096,
        end,
        0,
        end,
        0,
    )
    return (
        header
        + np.array(own, "<u4").tobytes().ljust(436, b"\xff")
        + sectors
        + np.array(table, "<u4").tobytes().ljust(512 * len(own), b"\xff")
    )


def blr(folder, response=RESPONSE, streams=None, keywords=""):
    streams = {"FileTag": b"ConcUnit=nM", **(streams or {})}
    log = "F20000;33;iSample 1\nF140000;34;iSample 1\nF319000;37;iSample 1\nF325000;33;iRegeneration 1\n"
    cycles = [("Startup", 5, response[0]), *(("Sample", value, row) for value, row in zip(NANOMOLAR, response))]
    for cycle, (purpose, value, row) in enumerate(cycles, 1):
        curve, samples = f"_Cycle {cycle}/_Window 1/_Curve 3", np.array([[*TIME + 20, 330], [*row, 9000]], "<f4")
        streams[f"_Cycle {cycle}/EventLog"] = log.encode()
        streams[f"{curve}/XYData"] = struct.pack("<3I", 1, 1, samples.shape[1]) + samples.tobytes()
        streams[f"{curve}/\x03Keywords"] = (
            f"AssayStepPurpose={purpose}\nSample_1_Conc#={value}\nFc=2-1\n{keywords}".encode()
        )
    (folder / "run.blr").write_bytes(compound_file(streams))
    return folder / "run.blr", {}


WRITERS = [t200, insight, blr, octet_results, octet_raw, octet_frd, gator, carterra, wide, long, wide_workbook]
WRITERS += [octet_ht_results, octet_table, sensiq, biacore_2000, biaevaluation, carterra_rows]


def assert_read(data, response=RESPONSE):
    assert len(data.curves) == len(response)
    for curve, value, row in zip(data.curves, NANOMOLAR, response):
        (injection,) = curve.injections
        np.testing.assert_allclose(
            [injection.concentration, injection.stop - injection.start], [value * 1e-9, 120], 1e-5
        )
        np.testing.assert_allclose(curve.time - injection.start, TIME, atol=1e-4)
        np.testing.assert_allclose(curve.response, row, rtol=1e-6, atol=1e-4)


def noisy_csv(titles, curves):
    return lines([["time (s)", *titles], *zip(TIME, *noisy(curves, 0.1))], ",").encode()
