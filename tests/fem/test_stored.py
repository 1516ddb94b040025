"""A stored result shows the numbers that the sarfem which saved it showed. Never replace these files."""

from pathlib import Path

import pytest

import sarfem

DATA = Path(__file__).parents[1] / "data"
# As each version's own code gave them: the sums of the 95% band's edges, and the interval of the mass below u = 0.37.
SHOWN = {
    "3": [1418.05582, 9753.7459],
    "3-kernel": [32.3034874, 51.4758114],
    "4": [168.338281, 6681.91559],
    "4-joint": [62.2591186, 7333.69445],
    "4-kernel": [99.7917945, 100.183974, 0.369764108, 0.370827986],
    "5": [175.785985, 2090.83452],
    "5-joint": [401.347756, 4339.50802],
    "5-kernel": [13.3421867, 589.178512, 0, 0.957612444],
    "6-kernel": [14.3978819, 15.4800919, 0, 0.00198792458],
}


@pytest.mark.parametrize("version", SHOWN)
def test_bands_and_intervals_stay_as_they_were_saved(version, tmp_path):
    first = sarfem.load(DATA / f"version-{version}.sarfem")
    first.save(tmp_path / "again")
    for result in (first, sarfem.load(tmp_path / "again")):
        found = [edge.sum() for edge in result.band(0.95, bias=True)]
        if len(SHOWN[version]) > 2:
            found += result.integral(lambda u, *others: u < 0.37).interval
        assert found == pytest.approx(SHOWN[version], rel=1e-8)


def test_version_6_opens_whole():
    """A simulated step from 0 to 1 on a line, with those bounds, and with sample 7 spoilt."""
    result = sarfem.load(DATA / "version-6-kernel.sarfem")
    assert result.norm.edges and result.outliers == (7,) and result.settings["bounds"] == [0, 1]
    assert (
        result.evaluate([0.3, 0.7]) == pytest.approx([0, 1], abs=0.02) and result.band(0.999, bias=True)[1].max() == 1
    )
