"""Single cycles and loadings, found from the curves."""

from itertools import pairwise

import numpy as np
import pytest
from exports import lines, written
from truth import assert_sites, closed_form, integrated, noisy, quick

import sarfem
from sarfem.biosensor.prepare.timeline.steps import Steps

TIME = np.arange(0.0, 1300)
DOSES = np.array([1, 4, 16, 64, 256]) * 1e-9
EVEN = [(45 + 163 * number, 145 + 163 * number) for number in range(5)]
UNEVEN = [(45, 145), (200, 330), (460, 550), (600, 720)]
SITE = (3e5, 2e-3, 80)


def cycle(contacts=EVEN, site=SITE, doses=DOSES):
    return integrated([site], TIME, [(*span, dose) for span, dose in zip(contacts, doses)])


def read(tmp_path, responses, titles=("response",), **options):
    rows = [["time (s)", *titles], *zip(TIME, *noisy(np.atleast_2d(responses), 0.15))]
    return sarfem.read(written(tmp_path / "run.csv", lines(rows, ",")), **options)


def spans(data):
    return np.array([(each.start, each.stop) for each in data.curves[0].injections])


def test_the_misfit_of_every_step_is_that_of_least_squares():
    curve = np.random.default_rng(0).standard_normal(30).cumsum()
    either = Steps(np.arange(31.0), curve[None], 1.0, 1.0).misfits[2]
    for first, last in pairwise([0, 4, 11, 30]):
        ages, paces = np.arange(last - first), np.geomspace(1, 60, 10)
        bases = (np.column_stack([np.ones(len(ages)), np.exp(-ages / pace)]) for pace in paces)
        least = min(np.linalg.lstsq(basis, curve[first:last], rcond=None)[1][0] for basis in bases)
        assert either[first, last] == pytest.approx(least)


@pytest.mark.parametrize(
    "contacts, site, doses",
    [(EVEN, SITE, DOSES), (EVEN, (2e4, 1e-4, 200), DOSES), (EVEN, (3e6, 0.5, 60), DOSES), (UNEVEN, SITE, DOSES[1:])],
    ids=["usual", "first unseen", "square pulses", "uneven"],
)
def test_a_single_cycle_needs_no_times(tmp_path, contacts, site, doses):
    data = read(tmp_path, cycle(contacts, site, doses), concentrations=doses)
    np.testing.assert_allclose(spans(data), contacts, atol=2 if contacts is EVEN else 4)
    assert any("detected" in notice for notice in data.notices)


def test_a_single_cycle_that_ends_in_a_regeneration_gives_its_constants(tmp_path):
    data = read(tmp_path, cycle() * (TIME < 1150), concentrations=DOSES)
    assert 1100 < data.curves[0].time[-1] < 1150
    assert_sites(quick(data), [SITE], rtol=0.03)


@pytest.mark.parametrize(
    "response, doses", [(cycle(), DOSES[2:]), (0 * TIME, DOSES), (cycle(EVEN[:1], doses=[1e-7]), DOSES)]
)
def test_a_count_that_the_curve_does_not_show_is_refused(tmp_path, response, doses):
    with pytest.raises(sarfem.SarfemError, match=r"--injection|for every injection"):
        read(tmp_path, response, concentrations=doses)


@pytest.mark.parametrize("typed", [None, (330, 480)])
def test_a_loading_shortly_before_the_injection_is_cut_off(tmp_path, typed):
    loaded = np.outer([160, 150, 170, 155], -np.expm1(-(TIME - 60).clip(0, 240) / 150))
    response = loaded + closed_form([SITE], TIME - 330, DOSES[1:], 150)
    data = read(tmp_path, response, [f"{dose * 1e9:g} nM" for dose in DOSES[1:]], injection=typed)
    assert spans(data)[0] == pytest.approx([330, 480], abs=1) and 295 < data.curves[0].time[0] < 321
    assert_sites(quick(data), [SITE], rtol=0.03)


def test_a_non_binder_alone_takes_the_times_of_the_binder_beside_it(tmp_path):
    response = np.vstack([closed_form([SITE], TIME - 330, DOSES[2:], 150), np.zeros((3, len(TIME)))])
    titles = [f"{name} {dose * 1e9:g} nM" for name in ("binder", "dead") for dose in DOSES[2:]]
    assert spans(read(tmp_path, response, titles, sample="dead"))[0] == pytest.approx([330, 480], abs=1)


@pytest.mark.parametrize("pulse, pace", [(0, 20), (0, 2), (40, 10)], ids=["slow", "sudden", "under a pulse"])
@pytest.mark.parametrize("kd", [3e-4, 6e-3])
def test_a_regeneration_is_neither_the_stop_nor_left_in(tmp_path, kd, pulse, pace):
    left = 0.4 + 0.6 * np.exp(-(TIME - 500).clip(0) / pace)
    response = closed_form([(3e5, kd, 80)], TIME - 100, DOSES[1:], 240) * left + pulse * (abs(TIME - 520) < 20)
    data = read(tmp_path, response, [f"{dose * 1e9:g} nM" for dose in DOSES[1:]])
    assert spans(data)[0] == pytest.approx([100, 340], abs=1) and 480 < data.curves[0].time[-1] <= 503


def test_a_control_that_steps_down_has_its_times(tmp_path):
    fall = np.expm1(-(TIME - 100).clip(0) / 8) - 1.4 * np.expm1(-(TIME - 400).clip(0) / 8)
    data = read(tmp_path, np.outer([3, 6, 9], fall), [f"{dose * 1e9:g} nM" for dose in DOSES[2:]])
    assert spans(data)[0] == pytest.approx([100, 400], abs=3)


@pytest.mark.parametrize("level_for", [20, 30, 45, 70])
def test_a_wash_that_begins_level_and_then_falls_steadily_is_kept_whole(tmp_path, level_for):
    left = np.exp(-(TIME - 340 - level_for).clip(0) / 250)
    response = closed_form([(3e5, 1e-5, 80)], TIME - 100, DOSES[1:], 240) * left
    data = read(tmp_path, response, [f"{dose * 1e9:g} nM" for dose in DOSES[1:]], injection=(100, 340))
    assert data.curves[0].time[-1] == TIME[-1]


@pytest.mark.filterwarnings("error")
def test_a_record_that_is_shorter_than_any_regeneration_has_its_times(tmp_path):
    response = noisy(closed_form([SITE], TIME - 300, DOSES[1:], 400), 0.15)
    rows = [["time (s)", *(f"{dose * 1e9:g} nM" for dose in DOSES[1:])], *zip(TIME / 100, *response)]
    assert spans(sarfem.read(written(tmp_path / "run.csv", lines(rows, ","))))[0] == pytest.approx([3, 7], abs=0.05)


def test_the_slow_end_of_a_fast_rise_is_no_loading(tmp_path):
    response = closed_form([(2e6, 0.04, 50)], TIME - 61, DOSES[1:] * 2, 180)
    data = read(tmp_path, response, [f"{dose * 2e9:g} nM" for dose in DOSES[1:]])
    assert spans(data)[0] == pytest.approx([61, 241], abs=1) and data.curves[0].time[0] < 10
