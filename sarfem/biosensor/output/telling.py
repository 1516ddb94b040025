"""A specified fit of either kind as text, as HTML and as a folder of files."""

from typing import Any, NamedTuple

from sarfem._base.markup import escaped, for_notebook, listed, pairs, titled
from sarfem._base.text import Table, table_text

from ..data.notes import entries_of
from ..data.sensorgrams import fingerprint_of
from ..findings.constants import CONSTANTS
from ..findings.interactions import Interaction
from ..findings.verdict import FITTED
from ..specified.estimates import FitRecord
from ..specified.steady import SteadyRecord
from .archive import fit_archive
from .figures import Panel
from .markup import asset, document, figure_html, folded
from .methods import methods_of
from .records import plain
from .tables import end_of_injection, json_bytes
from .text import bullets, labelled


class Telling(NamedTuple):
    """rows: the largest first. method, outcome: sentences for a paper. figures: each caption with its panels."""

    record: FitRecord | SteadyRecord
    headline: str
    rows: tuple[Interaction, ...]
    tables: list[Table]
    facts: dict[str, str]
    flags: list[str]
    quality: str
    method: str
    outcome: str
    figures: list[tuple[str, list[Panel]]]

    def text(self) -> str:
        blocks = [self.headline, *map(table_text, self.tables), labelled(self.facts)]
        blocks += [bullets("Warnings", self.record.warnings), bullets("Flags", self.flags)]
        return "\n\n".join(filter(None, [*blocks, bullets("Reading the data", self.record.data.notices)]))

    def warnings_html(self) -> str:
        return listed("Warnings", self.record.warnings, "warnings")

    def findings_html(self) -> str:
        return "".join(map(titled, self.tables)) + pairs(self.facts) + listed("Flags", self.flags, "flags")

    def notebook_html(self) -> str:
        notices = listed("Reading the data", self.record.data.notices)
        return for_notebook(f"<h2>{escaped(self.headline)}</h2>{self.warnings_html()}{self.findings_html()}{notices}")

    def summary(self) -> dict[str, Any]:
        """With the entries of a solve's summary that a campaign reads. `overall` is the largest site."""
        record, data = self.record, self.record.data
        rows = [plain(row, open_below=None) for row in self.rows]
        return {
            "verdict": FITTED,
            "verdict_reason": self.headline,
            "overall": {name: rows[0][name] for name in CONSTANTS},
            "mechanism": record.settings.get("mechanism"),
            "alternatives": None,
            "transport": None,
            "interactions": rows,
            "warnings": list(record.warnings),
            "notices": list(data.notices),
            **{name: getattr(data, name) for name in ("unit", "sample", "ligand")},
            "relative_residual": record.relative_residual,
            "model_residual": record.relative_residual,
            "fit_quality": self.quality,
            "settings": record.settings,
            "sources": [{"name": name, "sha256": checksum} for name, checksum in data.sources],
            "version": record.version,
            "end_of_injection": end_of_injection(data),
            "runs": {},
            "outliers": [],
            "record": entries_of([*data.notices, *record.warnings, *self.rows[0].flags]),
            "fingerprint": fingerprint_of(data),
        }

    def methods(self) -> str:
        return methods_of(self.record.data, self.record.version, self.method, self.outcome, self.record.warnings)

    def files(self, in_campaign: bool = False) -> dict[str, bytes]:
        data = self.record.data
        sections = [
            "<a href='../../campaign.html'>All series</a>" if in_campaign else "",
            f"<h1>{escaped(self.headline)}</h1>",
            self.warnings_html(),
            *(figure_html(caption, [(panels, 280)]) for caption, panels in self.figures),
            self.findings_html(),
            listed("Reading the data", data.notices),
            f"<h2>Methods</h2><p>{escaped(self.methods())}</p>",
            folded("Input files and their SHA-256", [pairs(data.sources)]) if data.sources else "",
            f"<script>{asset('figures.js')}</script>",
        ]
        return {
            "result.sarfem": fit_archive(self.record),
            "report.html": document(self.headline, sections).encode(),
            "methods.txt": self.methods().encode(),
            "summary.json": json_bytes(self.summary()),
        }
