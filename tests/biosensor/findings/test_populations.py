"""Rows are populations, and the answer never contradicts itself."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import CONCENTRATIONS, CONTACT, TIME, TWO_SITES, as_data, closed_form, cycles, holds, noisy, quick, warned

import sarfem
from sarfem.biosensor.data.units import molar_text

SPARSE = TIME[::3]


def cloud(log_kd, log_ka, rmax=100.0):
    return [(10**a, 10**d, rmax / len(log_kd)) for d, a in zip(log_kd, log_ka)]


def shape(name, seed):
    along, across = np.random.default_rng(seed).standard_normal((2, 1500))
    return {
        "skewed": lambda: cloud(-2.7 + 0.7 * np.abs(along), 5.2 + 0.2 * across),
        "curved": lambda: cloud(-2.2 + 0.5 * along, 5 + 0.15 * along**2 + 0.12 * across),
        "ridge": lambda: cloud(-2.2 + 0.4 * along, 5.2 - 0.4 * along + 0.1 * across),
        "two": lambda: (
            cloud(-3 + 0.2 * along, 5.5 + 0.2 * across, 50) + cloud(-1.4 + 0.2 * across, 5 + 0.2 * along, 50)
        ),
    }[name]()


@pytest.mark.parametrize("name, count", [("skewed", 1), ("curved", 1), ("ridge", 1), ("two", 2)])
def test_a_continuous_population_is_one_row_in_every_repeat(name, count):
    sites = shape(name, 0)
    clean = closed_form(sites, SPARSE)
    for seed in range(3):
        result = sarfem.solve(as_data(noisy(clean, 0.3, seed), SPARSE), paths=0)
        assert len(result.interactions) == count and not result.corrections and result.interactions[0].broad
    if count == 1:
        signal = np.array([closed_form([site], SPARSE).sum() for site in sites])
        kd = np.array([site[1] for site in sites])
        inside = signal[(kd > result.interactions[0].kd_range[0]) & (kd < result.interactions[0].kd_range[1])].sum()
        assert inside / signal.sum() == pytest.approx(0.8, abs=0.08)


def test_the_map_decides():
    """Two clouds need too many sites to be told apart by sharpness, so only the dip splits them."""
    data = as_data(noisy(closed_form(shape("two", 0), SPARSE), 0.5), SPARSE)
    assert [len(sarfem.solve(data, paths=0, max_nodes=nodes).interactions) for nodes in (4, 1500)] == [1, 2]


def test_sharp_sites_that_fit_down_to_the_noise_need_no_dip():
    result = quick(as_data(noisy(closed_form([(1e5, 3e-3, 50), (1.5e5, 1e-2, 50)]), 1.0)), max_nodes=4)
    assert [row.broad for row in result.interactions] == [False, False]


@pytest.mark.parametrize(
    "options", [{"paths": 30, "seed": 3}, {"nonnegative": False}, {"stop_time": 1.0}, {"prior": [(1e6, 0.1, 50)]}]
)
def test_rows_do_not_depend_on_how_the_map_is_drawn(options):
    data = as_data(noisy(closed_form(shape("two", 0), SPARSE), 0.5), SPARSE)
    plain, other = (sarfem.solve(data, **{"paths": 0, **each}).interactions for each in ({}, options))
    assert [(row.KD_interval, row.kd_range) for row in plain] == [(row.KD_interval, row.kd_range) for row in other]


@pytest.mark.parametrize("misfit", [0, 0.01, 0.02])
def test_a_part_that_stays_and_one_that_leaves_are_two_rows(misfit):
    wobble = 1 + misfit * np.sin(5 * np.log1p(TIME.clip(0) / 10) + np.c_[:7] / 2)
    result = quick(as_data(noisy(closed_form([(4e5, 6e-3, 70), (4e5, 1e-7, 30)]) * wobble, 0.2)))
    stays, leaves = sorted(result.interactions, key=lambda row: row.kd)
    assert stays.kd_interval[0] == 0 and leaves.kd == pytest.approx(6e-3, rel=0.2)
    assert "2 interactions" in str(result).splitlines()[0] and "no sure dissociation" not in result.verdict_reason


def test_a_forced_mechanism_that_loses_is_not_said_to_fit_alike(data):
    result = quick(data, mechanism="two-state")
    text = " ".join(str(result).split())
    assert "fitted better by independent sites" in text and "alike" not in text
    assert not warned(result, "implausible size")  # the effects have not grown to hide its misfit


def test_a_poor_fit_is_named_whatever_the_verdict():
    result = quick(as_data(noisy(10 * np.sin(TIME / 20 + np.c_[:7] ** 2), 0.1)), max_nodes=100)
    assert result.overall is None and any("fit is poor" in warning for warning in result.warnings)


def test_a_site_outside_the_users_mesh_is_flagged():
    square = sarfem._base.mesh.starting.starting_mesh(((-4, 0), (3, 7)), None)
    notched = square.remove_elements(square.elements_satisfying(lambda x: (x[0] > -2.2) & (x[1] > 4.8)))
    slow, fast = sorted(
        quick(as_data(noisy(closed_form(TWO_SITES))), mesh=notched).interactions, key=lambda row: row.kd
    )
    assert any("outside the mesh" in flag for flag in fast.flags) and not any("outside" in flag for flag in slow.flags)


SITES = st.lists(st.tuples(st.floats(3, 6.5), st.floats(-5.5, -0.7), st.floats(10, 60)), min_size=1, max_size=3)


@settings(max_examples=30)
@given(
    SITES,
    st.sampled_from([0, 0, 0.03]),
    st.sampled_from([1, 4, 7]),
    st.sampled_from(["auto", "auto", "two-state"]),
    st.booleans(),
)
def test_every_sentence_agrees_with_the_numbers(sites, misfit, curves, mechanism, turns):
    molar, sites = (
        CONCENTRATIONS[-curves - 1 : -1] if curves < 7 else CONCENTRATIONS,
        [(10**a, 10**d, r) for a, d, r in sites],
    )
    clean = (
        cycles(sites[:1], molar, SPARSE, mechanism="two-state", second=(5e-3, 3e-3))
        if turns
        else closed_form(sites, SPARSE, molar)
    )
    wobble = 1 + misfit * np.sin(5 * np.log1p(SPARSE.clip(0) / 10) + np.c_[:curves] / 2)
    result = quick(as_data(noisy(clean * wobble, 0.3), SPARSE, molar, CONTACT), mechanism=mechanism)
    rows, overall, text = result.interactions, result.overall, " ".join(str(result).split())
    headline = str(result).splitlines()[0]

    assert (overall is not None) == (result.verdict in ("measured", "bounded"))
    assert sum(row.share for row in rows) == pytest.approx(1 if rows else 0)
    assert ("fit is poor" in text) == (result.fit_quality == "poor")
    for each in (*rows, *filter(None, [overall])):
        assert all(holds(getattr(each, f"{name}_interval"), getattr(each, name)) for name in ("ka", "kd", "KD", "rmax"))
    if overall:
        assert any(0 < bound < np.inf for each in (overall, *rows) for bound in each.KD_interval)
    if len(rows) > 1:
        assert re.search(rf"\b{len(rows)} (interactions|populations)", headline)
        assert not overall or text.index("with 95% intervals") < text.index("Standard fit")
    elif overall:
        low, high = overall.KD_interval
        assert molar_text(overall.KD if result.verdict == "measured" else low or high) in headline
        if not rows[0].parameters:
            assert (overall.ka, overall.kd, overall.KD_interval) == (rows[0].ka, rows[0].kd, rows[0].KD_interval)
            assert text.count("ka (1/(M s))") == 1
    for name, low, high in re.findall(
        r"(ka|kd|Rmax) \((\S+) to (\S+)\)", text.partition("They agree on")[2].partition("The fit is that")[0]
    ):
        assert 0.99 * float(low) <= getattr(rows[0], name.lower()) <= 1.01 * float(high)
    if "fit alike" in text:
        assert sum(each.plausible for each in result.alternatives) > 1
    assert all(each.evidence >= -20 for each in result.alternatives if each.plausible)
