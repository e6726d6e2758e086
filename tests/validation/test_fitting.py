"""Fits against closed forms, and against data drawn from a known law."""

import math

import numpy as np
import pytest
from beside import beside
from scipy import signal, stats

from quakeworth import InputError
from quakeworth.damage import fit_capacities, fit_failures, fit_mixture, fit_performance
from quakeworth.loss import fit_power_law
from quakeworth.motion import (
    ArmaModel,
    Record,
    arias_buildup,
    far_field_records,
    fit_arma,
    jma_intensity,
    response_spectrum,
    significant_duration,
)

METHODS = ["likelihood", "binary", "binned"]


def survey(rng, count, median=1.2, beta=0.5):
    demands = rng.lognormal(0, 0.7, count)
    return demands, demands > rng.lognormal(math.log(median), beta, count)


@pytest.mark.parametrize("method", METHODS)
def test_two_groups_are_fitted_exactly(method):
    fit = fit_failures([1, 4], [10, 70], 100, method=method)
    beta = math.log(4) / (stats.norm.ppf(0.7) - stats.norm.ppf(0.1))
    # The optimizer stops at 1e-6.
    assert (fit.median, fit.beta) == pytest.approx((math.exp(-beta * stats.norm.ppf(0.1)), beta), rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_confidence_limits_hold_the_truth_nine_times_in_ten(method):
    rng = np.random.default_rng(5)
    fits = [fit_failures(*survey(rng, 400), method=method) for _ in range(200)]
    truth = stats.norm.cdf(math.log(0.7 / 1.2) / 0.5)
    hits = [
        [
            low < value < high
            for (low, high), value in zip([*fit.intervals().values(), fit.band(0.7)], [1.2, 0.5, truth], strict=True)
        ]
        for fit in fits
    ]
    # Three standard errors of a share of 200.
    label = f"How often the 90% limits of a `{method}` fit hold the true median; beta; probability"
    beside("fits", label, np.mean(hits, axis=0), 0.9, abs=0.064)


def test_each_method_minimizes_its_own_misfit():
    demands, failed = survey(np.random.default_rng(1), 150)
    fits = {method: fit_failures(demands, failed, method=method, bins=6) for method in METHODS}
    bins = fits["binned"]
    assert bins.demands == pytest.approx(np.median(np.sort(demands).reshape(6, 25), axis=1))
    misfits = {
        "likelihood": lambda fit: -stats.bernoulli.logpmf(failed, fit.probability(demands)).sum(),
        "binary": lambda fit: ((fit.probability(demands) - failed) ** 2).sum(),
        "binned": lambda fit: ((fit.probability(bins.demands) - bins.shares) ** 2).sum(),
    }
    assert [min(fits, key=lambda name: misfit(fits[name])) for misfit in misfits.values()] == METHODS


@pytest.mark.parametrize(
    ("failed", "cause"),
    [
        ([0, 0, 0, 0], "no specimen"),
        ([1, 1, 1, 1], "every"),
        ([0, 0, 1, 1], "beta cannot be told"),
        ([1, 0, 1, 0], "hardly grow"),
        ([0, 2, 0, 1], "whole numbers"),
    ],
)
def test_data_that_hold_no_fragility(failed, cause):
    with pytest.raises(InputError, match=cause):
        fit_failures([1, 2, 3, 4], failed)


def test_capacities():
    capacities = np.random.default_rng(2).lognormal(-5, 0.3, 30)
    fit, logs = fit_capacities(capacities), np.log(capacities)
    assert (fit.median, fit.beta) == pytest.approx((stats.gmean(capacities), logs.std(ddof=1)))
    assert fit.ks_distance == pytest.approx(stats.kstest(logs, stats.norm(logs.mean(), fit.beta).cdf).statistic)
    # Lilliefors's table gives 0.161 for 30.
    beside("fits", "Lilliefors's critical distance for 30 specimens", fit.ks_limit, 0.161, abs=0.003)


def test_a_mixture_is_the_limit_of_the_papers_sampling():
    rng = np.random.default_rng(3)
    kind = rng.choice(3, 400_000, p=[0.5, 0.3, 0.2])
    drawn = fit_capacities(rng.lognormal(np.log([1, 2, 5])[kind], np.array([0.2, 0.5, 0.3])[kind]))
    fit = fit_mixture([1, 2, 5], [0.2, 0.5, 0.3], [5, 3, 2])
    assert (fit.median, fit.beta, fit.ks_distance) == pytest.approx(
        (drawn.median, drawn.beta, drawn.ks_distance), abs=0.005
    )


def test_a_lognormal_strength_against_a_lognormal_load():
    variables = {"strength": stats.lognorm(0.3, scale=12), "mass": stats.lognorm(0.4, scale=2), "lever": 3.0}
    fit = fit_performance(
        lambda demand, strength, mass, lever: strength - demand * mass * lever, variables, [1, 2, 3, 4]
    )
    limits = fit.intervals(0.997)
    assert limits["median"][0] < 2 < limits["median"][1] < 2.03
    assert limits["beta"][0] < 0.5 < limits["beta"][1] < 0.52


def test_the_power_law_recovers_the_papers_curve():
    rng, levels = np.random.default_rng(4), np.arange(1, 16) / 10
    beta = math.sqrt(math.log1p(0.57**2))
    fit = fit_power_law(levels, [0.328 * level**0.466 * rng.lognormal(-(beta**2) / 2, beta, 4000) for level in levels])
    # Three standard errors at 60,000 samples.
    label = "Samples drawn from the published power law: its coefficient; exponent; error deviation"
    beside("fits", label, (fit.coefficient, fit.exponent, fit.error_deviation), (0.328, 0.466, 0.57), rel=0.02)
    assert fit.ks_distance < fit.ks_limit
    uniform = fit_power_law(levels, [level * rng.uniform(0, 1, 4000) for level in levels])
    assert uniform.ks_distance > uniform.ks_limit


def test_arma_recovers_a_known_process():
    pole = np.exp(2 * np.pi * 2.5 * 0.01 * (-0.4 + 1j * math.sqrt(1 - 0.16)))
    above, below = [1, -0.9], [1, -2 * pole.real, abs(pole) ** 2]
    record = Record(signal.lfilter(above, below, np.random.default_rng(6).normal(0, 0.01, 30_000)), 0.01)
    model = fit_arma(record)
    hertz = np.geomspace(0.5, 15, 12)
    fitted = signal.freqz(
        [1, -np.median(model.theta)], [1, -np.median(model.phi1), -np.median(model.phi2)], hertz, fs=100
    )
    # The grid of candidates is spaced by 10 to 25%.
    assert np.abs(fitted[1]) * model.sigma.mean() == pytest.approx(
        0.01 * np.abs(signal.freqz(above, below, hertz, fs=100)[1]), rel=0.15
    )
    assert model.simulate().acceleration.std() == pytest.approx(record.acceleration.std(), rel=0.06)


def test_arma_follows_a_change_of_frequency_and_amplitude():
    rng = np.random.default_rng(7)
    quick, slow = (
        signal.sosfilt(signal.butter(1, band, "band", fs=100, output="sos"), rng.normal(0, 0.1, 4000))
        for band in ([6, 10], [0.7, 1.3])
    )
    record = Record(np.concatenate([quick, slow]), 0.01)
    for part in (slice(400, 3600), slice(4400, 7600)):
        recorded, simulated = record.acceleration[part], fit_arma(record).simulate().acceleration[part]
        # Between the halves these differ threefold and more; within one, 32 s of noise leave about 10%.
        assert simulated.std() == pytest.approx(recorded.std(), rel=0.3)
        assert np.diff(simulated).std() / simulated.std() == pytest.approx(
            np.diff(recorded).std() / recorded.std(), rel=0.3
        )


def test_simulations_of_the_far_field_set_are_not_biased():
    def measures(record):
        return [
            *response_spectrum(record, [0, 0.2, 0.5, 1, 2]),
            math.sqrt(arias_buildup(record)[-1]),
            significant_duration(record),
        ]

    ratios = [
        np.divide(measures(model.simulate(number)), measures(record))
        for record in far_field_records()
        for model in [fit_arma(record)]
        for number in (1, 2)
    ]
    # Three standard errors for 44 records that scatter by 0.3. The bias found is in docs/validation.md.
    names = ["PGA", "Sa(0.2)", "Sa(0.5)", "Sa(1.0)", "Sa(2.0)", "root of Arias intensity", "significant duration"]
    for name, bias in zip(names, np.log(ratios).mean(axis=0), strict=True):
        beside("fits", f"ARMA simulations over their 44 records: mean log ratio of {name}", bias, 0, abs=0.14)


def test_a_simulation_depends_on_its_number_and_seed_alone():
    record = far_field_records()[0]
    first = fit_arma(record).simulate(2, seed=3).acceleration
    assert np.array_equal(
        first, fit_arma(Record(record.acceleration, record.dt, "renamed")).simulate(2, seed=3).acceleration
    )
    assert abs(np.corrcoef(first, fit_arma(record).simulate(2, seed=4).acceleration)[0, 1]) < 0.4
    with pytest.raises(InputError, match="unstable"):
        ArmaModel(0.01, [1.5], [0.0], [0.0], [1.0])


def test_jma_intensity_of_a_sine():
    """At 1 Hz the filter passes 0.9964, so 100 gal gives 2 log(99.64) + 0.94. Two components add as a vector."""
    time = np.arange(6000) * 0.01
    record = Record(np.sin(2 * np.pi * time) * signal.windows.tukey(6000) / 9.80665, 0.01)
    beside("fits", "JMA intensity of a 1 Hz sine of 100 gal (closed form)", jma_intensity(record), 4.937, abs=0.002)
    assert jma_intensity(record, record) == pytest.approx(4.937 + math.log10(2), abs=0.002)
