"""Transport, two-state binding and a bivalent analyte."""

import re

import numpy as np
import pytest
from matplotlib.tri import LinearTriInterpolator, Triangulation
from truth import (
    CONTACT,
    TIME,
    TWO_SITES,
    as_data,
    assert_sites,
    closed_form,
    cycles,
    holds,
    integrated,
    noisy,
    quick,
    warned,
)

import sarfem
from sarfem._base.mesh.geometry import lumped_mass
from sarfem.biosensor.kinetics.binding import Binding
from sarfem.biosensor.kinetics.collocation import IntegrationError, Panels
from sarfem.biosensor.kinetics.inflow import Inflow
from sarfem.biosensor.kinetics.mechanisms import MECHANISMS
from sarfem.biosensor.kinetics.mechanisms.mechanism import Mechanism, Parameter
from sarfem.biosensor.kinetics.protocol import Protocol
from sarfem.biosensor.kinetics.response import superposition
from sarfem.biosensor.kinetics.supply import Steps
from sarfem.biosensor.kinetics.trajectory import Trajectory, pieces_for
from sarfem.cli import main

FIRST = [(3e5, 4e-2, 80.0)]
SECOND = {"independent": (0, 0), "two-state": (1e-2, 2e-3), "bivalent": (3e-4, 2e-3)}  # ka2, kd2
SERIES = [(5, 60, 3e-8), (100, 220, 2e-7), (300, 400, 2e-6)]
MOLAR = np.geomspace(2e-9, 1e-6, 6)


def trajectory_of(name, damkohler, rise=0.0):
    sites, (ka2, kd2) = TWO_SITES if name == "independent" else FIRST, SECOND[name]
    second = tuple(np.log10([ka2 * (80 if name == "bivalent" else 1), kd2])) if kd2 else ()
    binding = Binding(np.log10([(kd, ka, rmax) for ka, kd, rmax in sites]), MECHANISMS[name], second)
    if damkohler:
        binding = Binding(binding.sites, binding.mechanism, second, np.log10(binding.uptake / damkohler))
    protocol = Protocol.of([[sarfem.Injection(*injection) for injection in SERIES]])
    return Trajectory(binding, Inflow(protocol, rise), Panels(protocol, TIME[-1:], 0.25, pieces_for(binding)))


def reference(binding, dose=1.0, rise=0.0):
    name, sites = binding.mechanism.name, 10 ** binding.sites[:, [1, 0, 2]]
    ka2, kd2 = 10 ** np.array(binding.own or (0, 0))
    second = ka2 / (sites[0][2] if name == "bivalent" else 1), kd2
    series = [(start, stop, dose * value) for start, stop, value in SERIES]
    return integrated(sites, TIME, series, 10 ** (binding.log_kt or np.inf), rise, name, second)


@pytest.mark.parametrize("name", MECHANISMS)
@pytest.mark.parametrize("damkohler, rise", [(0, 0), (0, 3), (1, 0), (7, 2), (25, 0), (100, 0)])
def test_response_and_sensitivities_match_an_ode_solver(name, damkohler, rise):
    trajectory = trajectory_of(name, damkohler, rise)
    binding, response = trajectory.binding, trajectory.response(TIME[None])
    np.testing.assert_allclose(response.by_site[0].sum(axis=1), reference(binding, rise=rise), atol=0.1)
    steps = 1e-4 * np.eye(len(binding.parameters))
    ahead, behind = (
        [reference(binding.with_parameters(binding.parameters + s), 1, rise) for s in side] for side in (steps, -steps)
    )
    expected = [
        *np.subtract(ahead, behind),
        reference(binding, np.exp(1e-4), rise) - reference(binding, np.exp(-1e-4), rise),
    ]
    for slope, difference in zip([*response.slopes[0].T, response.dose_slope[0]], expected, strict=True):
        assert np.linalg.norm(slope - difference / 2e-4) < 0.01 * np.linalg.norm(slope)


def test_slopes_of_two_sites_match_differences_of_the_closed_form():
    binding = Binding(np.array([[-1.5, 5.5, 1.7], [-2.5, 4.8, 1.9]]))

    def total(shift, dose=1.0):
        kd, ka, rmax = 10 ** binding.with_parameters(binding.parameters + shift).sites.T
        return closed_form(list(zip(ka, kd, rmax)), concentrations=dose * MOLAR)

    protocol = Protocol.of([[sarfem.Injection(0, CONTACT, value)] for value in MOLAR])
    response = superposition(binding, protocol.clock(np.tile(TIME, (len(MOLAR), 1))))
    np.testing.assert_allclose(response.total, total(0), atol=1e-10)
    expected = np.dstack([total(step) - total(-step) for step in 1e-4 * np.eye(6)]) / 2e-4
    np.testing.assert_allclose(response.slopes, expected, atol=2e-3)
    np.testing.assert_allclose(
        response.dose_slope, (total(0, np.exp(1e-4)) - total(0, np.exp(-1e-4))) / 2e-4, atol=2e-3
    )


@pytest.mark.parametrize("damkohler", [1, 10, 100])
def test_the_kernel_under_the_surface_concentration_gives_the_response_back(damkohler):
    trajectory = trajectory_of("independent", damkohler)
    ka, kd, rmax = np.array(TWO_SITES).T
    linear = Steps(trajectory, TIME[None]).occupancy(np.log10([kd, ka]))[0] @ rmax
    np.testing.assert_allclose(linear, reference(trajectory.binding), atol=0.3)


@pytest.mark.parametrize("name", MECHANISMS)
@pytest.mark.parametrize("kt", [None, 1e7])
def test_simulate_matches_an_ode_solver(name, kt):
    second = dict(zip(("ka2", "kd2"), SECOND[name])) if name != "independent" else {}
    injections = [[sarfem.Injection(*injection) for injection in SERIES]]
    (curve,) = sarfem.simulate(TIME, injections, ka=3e5, kd=4e-2, rmax=80, mechanism=name, kt=kt, **second).curves
    np.testing.assert_allclose(
        curve.response, integrated(FIRST, TIME, SERIES, kt or np.inf, 0, name, SECOND[name]), atol=2e-3
    )


@pytest.mark.parametrize("damkohler", [0.5, 3, 15])
@pytest.mark.parametrize("sites", [[(1e6, 1e-2, 100)], [(1e6, 1e-3, 100)], [(1e6, 1e-2, 60), (3e4, 1e-3, 40)]])
def test_transport_is_fitted(sites, damkohler):
    kt = sum(ka * rmax for ka, _, rmax in sites) / damkohler
    result = quick(as_data(noisy(cycles(sites, MOLAR, transport=kt), 0.3), concentrations=MOLAR), max_nodes=700)
    assert_sites(result, sites, rtol=0.1)
    assert (result.transport.kt, result.transport.damkohler) == pytest.approx((kt, damkohler), rel=0.1)
    assert warned(result, "Mass transport") == (damkohler > 1) and not result.corrections
    assert result.rmse < 0.33 and all(row.peak and not row.flags for row in result.interactions)


def test_severe_transport_leaves_only_the_affinity():
    result = quick(as_data(noisy(cycles([(3e7, 1.0, 100)], MOLAR, transport=3e6)), concentrations=MOLAR))
    (row,) = result.interactions
    assert row.ka_interval[1] == row.kd_interval[1] == np.inf and "Mass transport sets the pace" in row.flags[0]
    assert result.verdict == "measured" and pytest.approx(1 / 3e7, rel=0.03) == result.overall.KD


def test_transport_can_be_fixed_forced_or_forbidden():
    data = as_data(noisy(cycles([(1e6, 1e-2, 100)], MOLAR, transport=4e7)), concentrations=MOLAR)
    known = quick(data, transport=4e7)
    assert known.transport.kt_interval == pytest.approx((4e7, 4e7))
    assert_sites(known, [(1e6, 1e-2, 100)], rtol=0.02)
    assert quick(data, transport=False).transport is None
    forced = quick(as_data(noisy(cycles([(1e6, 1e-2, 100)], MOLAR)), concentrations=MOLAR), transport=True).transport
    assert forced.damkohler < 0.1 and forced.kt_interval[1] == np.inf


def test_a_broad_distribution_behind_transport_stays_broad():
    nodes, weights = np.polynomial.hermite_e.hermegauss(6)
    pairs = list(zip(10 ** (0.35 * nodes), weights / weights.sum()))
    sites = [(3e5 * a, 8e-3 * d, 100 * u * v) for a, u in pairs for d, v in pairs]
    result = sarfem.solve(as_data(noisy(cycles(sites, MOLAR, transport=2e7), 0.1), concentrations=MOLAR), paths=0)
    (row,) = result.interactions
    assert row.broad and holds(row.ka_range, 3e5) and holds(row.kd_range, 8e-3)
    assert (row.peak.log_ka, row.peak.log_kd) == pytest.approx(np.log10([3e5, 8e-3]), abs=0.35 / 3)  # of its width
    assert result.transport.kt == pytest.approx(2e7, rel=0.15)
    assert (row.peak.width_kd, row.peak.width_ka) == pytest.approx((0.35, 0.35), abs=0.1)


def test_the_error_estimate_holds_under_transport():
    data = as_data(noisy(cycles(TWO_SITES, MOLAR, transport=1e7)), concentrations=MOLAR)
    options = {"stop_time": 30.0, "tolerance": 0, "paths": 0, "domain": ((-4, 0), (3, 7)), "transport": True}
    fine, coarse = (sarfem.solve(data, max_nodes=nodes, **options) for nodes in (12_000, 1200))
    mass, ratios = lumped_mass(fine.mesh), []
    for level in coarse.levels:
        values = LinearTriInterpolator(Triangulation(*level.mesh.p, level.mesh.t.T), level.mean)(*fine.mesh.p)
        error = np.sqrt(mass @ (values - fine.mean) ** 2 / (mass @ fine.mean**2))
        ratios += [level.estimate / error] * bool(error < 0.15)
    print(f"estimate over error under transport: {min(ratios):.2f} to {max(ratios):.2f}")
    assert len(ratios) > 1 and 0.5 < min(ratios) <= max(ratios) < 2


def assert_mechanism(result, name, rtol):
    (row,), truth = result.interactions, [*FIRST[0], *SECOND[name]]
    assert result.mechanism == name
    np.testing.assert_allclose([row.ka, row.kd, row.rmax, row.second_step.ka2, row.second_step.kd2], truth, rtol=rtol)


@pytest.mark.parametrize("name", ["two-state", "bivalent"])
@pytest.mark.parametrize("kt", [np.inf, 2e7])
def test_a_second_step_is_told_from_extra_sites(name, kt, tmp_path):
    response = cycles(FIRST, MOLAR, transport=kt, mechanism=name, second=SECOND[name])
    result = quick(as_data(noisy(response, 0.2), concentrations=MOLAR))
    assert_mechanism(result, name, 0.05)
    assert [other.mechanism for other in result.alternatives if other.plausible] == [name]
    assert (result.transport is None) == np.isinf(kt) and result.rmse < 0.21 and not result.corrections
    step = result.interactions[0].second_step
    assert step.ka2_interval[0] < step.ka2 < step.ka2_interval[1] < 1.1 * step.ka2
    if name == "two-state":
        assert result.overall.KD == step.KD == pytest.approx(4e-2 / 3e5 / 6, rel=0.03)
    else:
        assert step.KD is None
    result.export(tmp_path)
    assert "An apparent map" in (tmp_path / "report.html").read_text(encoding="utf-8") and "apparent" in str(result)


@pytest.mark.parametrize("name", ["two-state", "bivalent"])
def test_a_second_step_with_single_cycles_own_contact_times_and_effects(name):
    protocols = [SERIES, [(0, 30, 1e-6)], [(0, 400, 1e-7)], [(0, CONTACT, 1e-8)], [(0, CONTACT, 3e-7)]]
    rng, curves = np.random.default_rng(1), []
    for series in protocols:
        signal = integrated(FIRST, TIME - 1.5, series, rise=2.0, mechanism=name, second=SECOND[name])
        response = noisy(
            signal * rng.normal(1, 0.05) + rng.normal(0, 1) + rng.normal(0, 1e-3) * TIME, 0.15, len(curves)
        )
        curves.append(sarfem.Curve(TIME, response, tuple(sarfem.Injection(*injection) for injection in series)))
    assert_mechanism(quick(sarfem.Sensorgrams(tuple(curves))), name, 0.1)


def test_a_tie_is_reported_as_a_tie():
    """Far from saturation two states are two sites exactly."""
    weak = MOLAR / 400
    data = as_data(
        noisy(cycles([(3e5, 4e-2, 2000)], weak, mechanism="two-state", second=SECOND["two-state"])), concentrations=weak
    )
    result = quick(data)
    assert result.mechanism == "independent" and [other.plausible for other in result.alternatives[:2]] == [True, True]
    assert "not decided" in str(result)
    assert holds(quick(data, mechanism="two-state").interactions[0].second_step.kd2_interval, 2e-3)


def wavy(response):
    """With a smooth error of 4% that no model has."""
    return as_data(noisy(response * (1 + 0.04 * np.sin(5 * np.log1p(TIME.clip(0) / 10) + np.c_[:7] / 2)), 0.1))


@pytest.mark.parametrize("name, second", [("two-state", (1e-2, 4e-3)), ("bivalent", (1e-4, 2e-3))])
def test_misfit_does_not_turn_one_interaction_into_two_rows(name, second, tmp_path):
    data = wavy(cycles([(2e5, 3e-2, 100)], mechanism=name, second=second))
    result = quick(data)
    assert len(result.interactions) == 1
    assert result.mechanism == name or re.search("not decided|no proof of the mechanism", " ".join(str(result).split()))
    result.export(tmp_path)
    assert sarfem.load(tmp_path / "result.sarfem").alternatives == result.alternatives


class Trap(Mechanism):
    """A complex that turns into one that never lets go: X′ = ka·A·B − (kd + ktrap)·X, and Y′ = ktrap·X."""

    name, words, rank, states = "trap", "trapping", 9, 2
    parameters = (Parameter("ktrap"),)

    def rates(self, bound, k):
        on, trapping = k.ka[0] * (k.rmax[0] - bound.sum(axis=0)), k.ktrap * bound[0]
        return np.array([on, 0 * on]), np.array([-k.kd[0] * bound[0] - trapping, trapping])

    def start(self, slow, turning):
        return (turning,)


def test_a_new_mechanism_is_one_class(monkeypatch, tmp_path):
    monkeypatch.setitem(MECHANISMS, "trap", Trap())
    result = quick(
        as_data(noisy(cycles(FIRST, MOLAR, mechanism="two-state", second=(4e-3, 0)), 0.2), concentrations=MOLAR),
        mechanism="trap",
    )
    (row,) = result.interactions
    (own,) = row.parameters
    assert (row.ka, row.kd, own.value) == pytest.approx((3e5, 4e-2, 4e-3), rel=0.02) and holds(own.value_interval, 4e-3)
    assert "trapping, as asked" in str(result) and "ktrap 4.0" in str(result)
    result.export(tmp_path)
    assert sarfem.load(tmp_path / "result.sarfem").interactions == result.interactions
    assert "ktrap" in (tmp_path / "interactions.csv").read_text(encoding="utf-8-sig")
    free = quick(result.data)
    assert max(free.alternatives, key=lambda each: each.evidence).mechanism == "trap"


def test_two_sites_stay_two_rows_under_misfit():
    result = quick(wavy(closed_form(TWO_SITES)))
    assert_sites(result, TWO_SITES, rtol=0.3)
    assert "on an uneven surface it is not excluded" in " ".join(str(result).split())


def test_a_failed_integration_costs_only_that_alternative(data, monkeypatch):
    def fail(*_):
        raise IntegrationError

    monkeypatch.setattr(type(MECHANISMS["bivalent"]), "rates", fail)
    for mechanism in ("auto", "bivalent"):
        result = quick(data, mechanism=mechanism)
        assert_sites(result, TWO_SITES)
        assert result.alternatives[-1].evidence is None and warned(result, "bivalent analyte could not be integrated")


@pytest.mark.parametrize(
    "options, words",
    [
        ({"mechanism": "induced fit"}, "Unknown mechanism"),
        ({"transport": 0}, "above 0"),
        ({"transport": -1e8}, "above 0"),
        ({"transport": "slow"}, "known kt"),
    ],
)
def test_bad_options(data, options, words):
    with pytest.raises(sarfem.SarfemError, match=words):
        sarfem.solve(data, **options)


def test_flags_name_a_mechanism_and_fix_kt(tmp_path):
    assert main(["demo", "--mechanism", "two-state", "--transport", "1e9", "--paths", "0", "--out", str(tmp_path)]) == 0
    result = sarfem.load(tmp_path / "result.sarfem")
    assert (result.mechanism, result.transport.kt) == ("two-state", pytest.approx(1e9))
