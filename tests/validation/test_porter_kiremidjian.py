"""The assembly method against Porter & Kiremidjian (2001), and against sums worked out on paper."""

import math
from dataclasses import replace

import numpy as np
import pytest
from beside import beside, unchecked

import quakeworth
from quakeworth.damage import fit_mixture
from quakeworth.loss import FAST_REPAIR, SLOW_REPAIR, repair_schedule
from quakeworth.methods import assembly
from quakeworth.methods.assembly import SimulationSettings, library_assembly, simulate
from quakeworth.response import Demand, Demands

UNIFORM = {"dcr": 0.52, "drift": 0.006, "acceleration": 0.98}


@pytest.fixture(scope="module")
def inventory(tmp_path_factory):
    """Table 4-2."""
    building = quakeworth.write_example("office-assemblies", tmp_path_factory.mktemp("paper"))[0]
    return quakeworth.read_building(building).assemblies.inventory


def uniform(*rows, levels=0.5):
    columns = [Demand(kind, story, way) for kind in ("dcr", "drift") for story in (1, 2, 3) for way in (1, 2)]
    columns += [Demand("acceleration", floor, 0) for floor in range(4)]
    return Demands(columns, [[row[each.kind] for each in columns] for row in rows], levels, "SA(1.0)")


def test_the_inventory_costs_591976_under_uniform_demands(inventory):
    parts = {}
    for item in inventory.items:
        if item.assembly.limit_states:
            cost = item.quantity * item.assembly.expected_cost(UNIFORM[item.assembly.demand])
            parts[item.assembly.id[:3]] = parts.get(item.assembly.id[:3], 0) + cost
    equipment = parts["9.1"] + parts["9.2"] + parts["9.4"]
    # Recomputed apart from this code, to the dollar.
    for name, ours, theirs in [
        ("connections", parts["3.1"], 517_680),
        ("ceilings", parts["6.7"], 43_847),
        ("partitions", parts["6.1"], 15_727),
        ("sprinklers", parts["8.2"], 7_598),
        ("equipment", equipment, 7_123),
        ("total", sum(parts.values()), 591_976),
    ]:
        beside("assemblies", f"Table 4-2: mean repair cost, {name} ($, recomputed)", ours, theirs, abs=1)


@pytest.mark.parametrize("draws", ["by_type", "by_group", "by_block"])
def test_and_so_does_its_simulation(inventory, draws):
    settings = SimulationSettings(realizations=200_000, unit_costs=draws)
    stripe = simulate(inventory, uniform(UNIFORM), 1e12, settings).stripes[0]
    assert stripe.standard_error < 900
    label = f"The total by simulation, unit costs drawn `{draws}` ($)"
    beside("assemblies", label, stripe.repair_cost.mean(), 591_976, abs=3 * stripe.standard_error)


def test_one_unit_cost_for_all_connections_gives_the_variance_of_a_product(inventory):
    """Eq. 4-3: N binomial times C lognormal. With a cost for each connection, it is a compound binomial instead."""
    connection = library_assembly("wsmf_connection")
    only = inventory.replacing({each.id: None for each in inventory.assemblies if each != connection})
    chance, mean = connection.expected_damage(0.52)[0], 23_900 * math.exp(0.58**2 / 2)
    count, scatter, square = 72 * chance, 72 * chance * (1 - chance), mean**2 * math.exp(0.58**2)
    variances = {
        "by_type": (scatter + count**2) * square - (count * mean) ** 2,
        "by_block": count * (square - mean**2) + scatter * mean**2,
    }
    for draws, variance in variances.items():
        settings = SimulationSettings(realizations=100_000, unit_costs=draws)
        # Three standard errors of a skewed sample's deviation.
        found = simulate(only, uniform(UNIFORM), 1e12, settings).stripes[0].repair_cost.std()
        label = f"Eq. 4-3: standard deviation of the connections' cost, `{draws}` ($, closed form)"
        beside("assemblies", label, found, math.sqrt(variance), rel=0.016)


def test_sprinklers():
    # Printed to two digits in section B.5.1. A Poisson line has the same chance of no break.
    chance = library_assembly("sprinkler_unbraced").expected_damage([0.5, 1.0, 3.0])[:, 0]
    label = "Section B.5.1: probability of sprinkler damage at 0.5; 1; 3 g"
    beside("components", label, chance, [0.0067, 0.024, 0.12], rel=0.04)
    breaks = library_assembly("sprinkler_unbraced_poisson").expected_damage([0.5, 1.0, 3.0])[:, 0]
    assert -np.expm1(-breaks) == pytest.approx(chance)


def test_the_glazing_mixture():
    cracking = [library_assembly(f"glazing_{number}").limit_states[0] for number in range(1, 15)]
    fit = fit_mixture([each.median for each in cracking], [each.beta for each in cracking])
    # Recomputed to these digits from Table B-3; the paper's own sampling gave a beta of 0.36.
    beside("components", "Table B-3: median cracking drift of mixed glazing", round(fit.median, 3), 0.040)
    beside("components", "Table B-3: its beta (recomputed)", round(fit.beta, 2), 0.34)
    unchecked("components", "Table B-3: its beta, as they sampled it", fit.beta, 0.36)


@pytest.mark.parametrize(
    ("side", "median", "cost", "hours"),
    [(15, 3.07, 497, 4), (25, 1.84, 1381, 10), (55, 0.84, 6685, 48), (65, 0.71, 9337, 68)],
)
def test_ceilings_are_those_of_tables_4_6_to_4_8(side, median, cost, hours):
    (limit,) = library_assembly(f"ceiling_{side}ft").limit_states
    (state,) = limit.states
    ours = round(limit.median, 2), round(state.cost.median), round(state.hours.median)
    label = f"Tables 4-6 to 4-8: ceiling of a {side} ft room: capacity (g); cost ($); hours"
    beside("components", label, ours, (median, cost, hours))


def test_the_simulated_ceiling_has_the_form_of_eq_b_13():
    small, large = (assembly.ceiling_fragility(side * 0.3048, side * 0.3048) for side in (15, 55))
    # The forces are in proportion to the side and to the amplification; 2% is the sampling's share.
    label = "Eq. B-13: simulated ceiling,"
    beside(
        "components", f"{label} capacity of a 15 ft over a 55 ft room", small.median / large.median, 55 / 15, rel=0.02
    )
    assert assembly.ceiling_fragility(4.572, 4.572, amplification=3).median == pytest.approx(small.median / 2, rel=0.02)
    # The amplification and the buckling axis are assumed, so this only guards against a gross error.
    beside("components", f"{label} capacity of a 15 ft room (g)", small.median, 92 / 30, rel=0.3)
    unchecked("components", f"{label} beta", small.beta, 0.81)


HOURS = [[40, 0, 20], [80, 8, 0], [0, 16, 40]]
TRADES = ["superstructure", "interior", "electrical"]


def test_a_slow_schedule_worked_out_on_paper():
    """A crew does 40 hours in 7 days, and goes from unit to unit. The first unit is shared.

    Steel: 14 to 21 in the first, 21 to 35 in the second. Interior: second 49 to 50.4, third 50.4 to 53.2.
    Electrical: first 35 to 38.5, third 67.2 to 74.2.
    """
    schedule = repair_schedule(HOURS, TRADES, SLOW_REPAIR, [True, False, False])
    assert schedule.starts == pytest.approx(np.array([[14, 0, 35], [21, 49, 0], [0, 50.4, 67.2]]))
    label = "Slow repair: downtime of three units (days, recomputed)"
    beside("assemblies", label, schedule.downtime, [38.5, 50.4, 74.2], rel=1e-6)


def test_a_fast_schedule_is_eq_4_13():
    """Three crews do 48 hours a day. Each unit: 2 days, its work, and 2 days for its one change of trade."""
    alone = [2 + 60 / 48 + 2, 2 + 88 / 48 + 2, 2 + 56 / 48 + 2]
    label = "Eq. 4-13, fast repair: downtime of three units (days, recomputed)"
    beside("assemblies", label, repair_schedule(HOURS, TRADES, FAST_REPAIR).downtime, alone, rel=1e-6)
    assert repair_schedule(HOURS, TRADES, FAST_REPAIR, [True, False, False]).downtime == pytest.approx(
        [alone[0], alone[1], alone[0]]
    )
    more_welders = replace(FAST_REPAIR, crews_by_trade={"Superstructure": 5})
    assert repair_schedule(HOURS, TRADES, more_welders).downtime[1] == pytest.approx(2 + 1 + 8 / 48 + 2)


def test_the_tornado_worked_out_from_tables_4_5_to_4_8(inventory):
    """At the mean demands, partitions, the six largest ceilings, the motor and the generator fail."""
    low, high = {"dcr": 0.07, "drift": 0.0, "acceleration": 0.05}, {"dcr": 1.92, "drift": 0.018, "acceleration": 2.73}
    rest = {kind: (10 * UNIFORM[kind] - low[kind] - high[kind]) / 8 for kind in UNIFORM}
    simulation = simulate(inventory, uniform(low, high, *[rest] * 8), 4.9e6, SimulationSettings(realizations=10))
    study = assembly.tornado(simulation, simulation.stripes[0])

    def total(cost, hours, changes):
        slow, fast = hours * 7 / 40 + 14 * changes, hours / 48 + 2 * changes
        return cost + (slow + fast) / 4 * 74_375 * 12 / 365.25

    area = 55**2 + 5 * 65**2
    cost, hours = 226 * 50 + 2.21 * area + 1000 + 5000, 226 * 1.2 + 0.016 * area + 8 + 16
    label = "Tables 4-5 to 4-8: the tornado's baseline"
    beside("assemblies", f"{label} ($, recomputed)", study.baseline, total(cost, hours, 1), rel=1e-6)
    unchecked("assemblies", f"{label} ($, printed)", study.baseline, 59_000)
    broken = total(cost + 72 * 23_900, hours + 72 * 65, 2)
    # As in the paper, the connections' demand and capacity swing most, and equally.
    assert {(each.parameter, each.of): sorted([each.low, each.high]) for each in study.swings[:2]} == {
        ("demand", "dcr"): pytest.approx([study.baseline, broken]),
        ("capacity", "3.1.130.0002.01"): pytest.approx([study.baseline, broken]),
    }
    generator = next(each for each in study.swings if (each.parameter, each.of) == ("cost", "9.4.310.0000.01"))
    # Table 4-7 used 1.28 for the normal score of 90%.
    costs = np.array([generator.low, generator.high]) - study.baseline + 5000
    beside("assemblies", "Table 4-7: the generator's low; high repair cost ($)", costs, [1390, 17_983], abs=40)


def test_the_example_runs_the_papers_stripes(assemblies_result):
    result = assemblies_result.assembly
    assert [(each.level, each.analyses) for each in result.simulation.stripes] == [(k / 10, 108) for k in range(1, 16)]
    assert set(result.not_modeled) == {"8.1.170.0000.01", "8.4.120.0000.01"}
    label = "`office-assemblies`: first period, against the SAC frame's (s)"
    beside("assemblies", label, result.periods[0], 1.01, rel=0.02)
    # The paper finds that the connections make up 83% of the repairs, on a much stiffer frame.
    costs = result.risk.cost_by_assembly
    assert costs["3.1.130.0002.01"] > 0.8 * sum(costs.values())
    share = costs["3.1.130.0002.01"] / sum(costs.values())
    unchecked("assemblies", "Figure 4-12: the connections' share of the repair cost", share, 0.83)
