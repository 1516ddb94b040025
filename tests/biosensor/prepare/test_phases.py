"""Regenerations, buffer jumps and times that cannot be right."""

import numpy as np
import pytest
from exports import lines, written
from scipy.signal import lfilter
from truth import as_data, assert_sites, closed_form, noisy, quick

import sarfem

NANOMOLAR = np.array([8, 24, 72, 216])
TIME = np.arange(-40.0, 700)
SITE = (2e5, 7e-4, 60.0)
INJECTED = (TIME > 0) & (TIME <= 150)


def bound(site=SITE):
    return closed_form([site], TIME, NANOMOLAR * 1e-9, 150)


def read(tmp_path, response, time=TIME, **options):
    rows = [["time (s)", *(f"{value} nM" for value in NANOMOLAR)], *zip(time, *noisy(response, 0.1))]
    return sarfem.read(written(tmp_path / "run.csv", lines(rows, ",")), **options)


def span(data):
    (injection,) = data.curves[0].injections
    return injection.start, injection.stop


@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize(
    "left, spike, pace",
    [(0, 0, 0.1), (0.5, 0, 0.1), (0, 30, 0.1), (0.3, -900, 0.1), (0.1, 0, 15), (1, 30, 0.1), (1, -30, 0.1)],
)
def test_a_regeneration_is_cut_off(tmp_path, typed, left, spike, pace):
    stripped = left + (1 - left) * np.exp(-(TIME - 480).clip(0) / pace)
    response = bound() * stripped + spike * ((TIME > 480) & (TIME < 510))
    data = read(tmp_path, response, injection=(0, 150) if typed else None)
    assert span(data) == pytest.approx((0, 150), abs=1)
    assert all(440 < curve.time[-1] <= 481 for curve in data.curves)
    assert any("regeneration" in notice for notice in data.notices)


@pytest.mark.parametrize("site, bulk", [(SITE, 0), (SITE, 25), ((3e6, 0.5, 60), 0), ((1e7, 0.02, 60), 10)])
def test_the_stop_is_no_regeneration(tmp_path, site, bulk):
    data = read(tmp_path, bound(site) + bulk * INJECTED)
    assert span(data) == pytest.approx((0, 150), abs=1) and data.curves[0].time[-1] == TIME[-1]


def test_noise_with_memory_is_no_regeneration(tmp_path):
    wander = lfilter([1], [1, -0.9], np.random.default_rng(1).standard_normal((4, len(TIME))))
    data = read(tmp_path, bound() + wander, injection=(0, 150))
    assert all(curve.time[-1] == TIME[-1] for curve in data.curves)


@pytest.mark.parametrize("jumps", [(20, -15, 25, -20), (-20, -20, -20, -20), (30, 30, 30, 30)])
def test_buffer_jumps_do_not_hide_the_injection(tmp_path, jumps):
    assert span(read(tmp_path, bound() + np.outer(jumps, INJECTED))) == pytest.approx((0, 150), abs=1)


@pytest.mark.parametrize("without", range(4))
def test_a_wavering_baseline_does_not_end_the_record(tmp_path, without):
    time = np.arange(-60, 400, 0.1)
    hump = 0.25 * np.exp(-(((time + 7) / 3) ** 2))
    response = closed_form([(3e6, 0.05, 200)], time, NANOMOLAR * 1e-9, 150) + hump
    rows = [["time", *(f"{value} nM" for value in NANOMOLAR)], *zip(time, *noisy(response, 0.003))]
    path = written(tmp_path / "run.csv", lines(rows, ","))
    assert span(sarfem.read(path, curves=[n + 1 for n in range(4) if n != without])) == pytest.approx((0, 150), abs=0.5)


@pytest.mark.parametrize("stop, length", [(659, 659), (5000, 659)])
def test_a_start_outside_the_clock_is_not_believed(tmp_path, stop, length):
    for well, value, row in zip("ABCD", NANOMOLAR, noisy(bound(), 0.1)):
        head = [["Conc1", value * 1e-9], ["Start1", 0], ["Stop1", stop], ["Time1", "Data1"]]
        written(tmp_path / f"{well}1Results.txt", lines([*head, *zip(TIME[40 : 41 + length] + 900, row[40:])]))
    data = sarfem.read(tmp_path)
    assert span(data) == pytest.approx((900, 1050), abs=1) and "not on the clock" in data.notices[0]
    with pytest.raises(sarfem.SarfemError, match="outside the data"):
        sarfem.read(tmp_path, injection=(0, 1050))


@pytest.mark.parametrize("site", [SITE, (2e5, 1e-5, 60), (1e5, 1e-2, 60)])
def test_a_regeneration_that_is_given_as_the_stop_is_not_measured(site):
    response = noisy(bound(site) * (TIME <= 480), 0.1)
    assert quick(as_data(response, TIME, NANOMOLAR * 1e-9, 480)).verdict == "inconclusive"


@pytest.mark.parametrize("site, stop", [(SITE, 40), ((3e6, 0.5, 60), 60)])
def test_a_stop_that_is_typed_too_early_is_not_measured(tmp_path, site, stop):
    assert quick(read(tmp_path, bound(site), injection=(0, stop))).verdict not in ("measured", "bounded")


def test_the_constants_survive_a_regeneration(tmp_path):
    assert_sites(quick(read(tmp_path, bound() * (TIME <= 480))), [SITE], rtol=0.02)


def test_a_bubble_in_every_curve_is_no_regeneration(tmp_path):
    data = read(tmp_path, bound() + 30 * (np.abs(TIME - 400) < 2), injection=(0, 150))
    assert all(curve.time[-1] == TIME[-1] for curve in data.curves)


def test_a_regeneration_soon_after_a_short_injection(tmp_path):
    response = closed_form([(5e5, 4e-3, 60)], TIME, NANOMOLAR * 1e-9, 60) * (TIME < 140)
    assert span(read(tmp_path, response)) == pytest.approx((0, 60), abs=1)
