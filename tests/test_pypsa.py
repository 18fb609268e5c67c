"""PyPSA's networks get what HiGHS gives them."""

import os

import numpy as np
import pandas as pd
import pytest

pypsa = pytest.importorskip("pypsa")
from rip2alm.linopy import optimize  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
HOURS = 12
NETWORKS = os.environ.get("RIP2ALM_PYPSA_NETWORKS")  # examples/networks, from PyPSA's sdist


def ring(**gas):
    """Three buses with wind, gas, storage and a cap on emissions. Its costs have no ties."""
    rng, network = np.random.default_rng(0), pypsa.Network()
    network.set_snapshots(range(HOURS))
    network.snapshot_weightings.loc[:, :] = 3.0
    network.add("Carrier", ["AC", "wind", "gas"], co2_emissions=[0, 0, 0.2])
    for k in range(3):
        network.add("Bus", f"b{k}")
    for k in range(3):
        at = {"bus": f"b{k}"}
        network.add("Line", f"l{k}", bus0=f"b{k}", bus1=f"b{(k + 1) % 3}", x=0.1, r=0.01, s_nom=20)
        network.add("Load", f"d{k}", **at, p_set=rng.uniform(30, 90, HOURS))
        network.add(
            "Generator", f"wind{k}", **at, carrier="wind", p_nom_extendable=True,
            capital_cost=900 + 70 * k, marginal_cost=0.1 + k / 7, p_max_pu=rng.random(HOURS),
        )  # fmt: skip
        costs = rng.uniform(30, 60, HOURS)
        network.add(
            "Generator", f"gas{k}", **at, carrier="gas", p_nom=99, marginal_cost=costs, **gas
        )
    network.add(
        "StorageUnit", "dam", bus="b0", p_nom=15, max_hours=4, efficiency_store=0.9,
        marginal_cost=rng.random(HOURS),
    )  # fmt: skip
    network.add(
        "GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=300
    )
    return network


def cap_wind(network, snapshots):
    output = network.model["Generator-p"].sel(name="wind0", snapshot=snapshots)
    network.model.add_constraints(output.sum() <= 100, name="wind cap")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"snapshots": range(2, 8), "extra_functionality": cap_wind, "assign_all_duals": True},
        {"transmission_losses": {"mode": "tangents", "segments": 2}},
    ],
)
def test_dispatch_and_prices(options):
    ours, theirs = ring(), ring()
    assert optimize(ours, **options) == theirs.optimize(**options) == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective)
    for read in (
        lambda n: n.generators_t.p,
        lambda n: n.generators_t.mu_upper,
        lambda n: n.generators.p_nom_opt.to_frame(),
        lambda n: n.buses_t.marginal_price,
        lambda n: n.buses_t.v_ang,
        lambda n: n.lines_t.p0,
        lambda n: n.global_constraints.mu.to_frame(),
    ):
        pd.testing.assert_frame_equal(read(ours), read(theirs), atol=1e-5)


@pytest.mark.skipif(NETWORKS is None, reason="RIP2ALM_PYPSA_NETWORKS is not set")
@pytest.mark.parametrize(
    "name", ["ac-dc-meshed", "model-energy", "scigrid-de", "stochastic-network", "storage-hvdc"]
)
def test_pypsas_own_examples(name):
    ours, theirs = (pypsa.Network(f"{NETWORKS}/{name}/{name}.nc") for _ in range(2))
    assert optimize(ours, crossover=True) == theirs.optimize() == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-9)
    if name != "stochastic-network":  # HiGHS's own methods disagree on some of its prices
        prices = (network.buses_t.marginal_price for network in (ours, theirs))
        pd.testing.assert_frame_equal(*prices, atol=1e-5)


def test_commitment_is_refused_unless_it_is_linearised():
    with pytest.raises(ValueError, match="integer variables: 'Generator-status'"):
        optimize(ring(committable=True))
    ours, theirs = (ring(committable=True, p_min_pu=0.2) for _ in range(2))
    optimize(ours, linearized_unit_commitment=True)
    theirs.optimize(linearized_unit_commitment=True)
    assert ours.objective == pytest.approx(theirs.objective)


def test_an_infeasible_network_gets_no_dispatch():
    network = ring()
    network.generators["p_nom_max"] = 1.0
    assert optimize(network) == ("warning", "infeasible")
    assert network.generators_t.p.empty


def test_an_unknown_keyword_is_refused_before_the_model_is_built():
    with pytest.raises(TypeError, match="unknown setting 'solver_name'"):
        optimize(ring(), solver_name="highs")


def test_pypsas_own_loops_take_the_name():
    ours, theirs = ring(), ring()
    for network, solver in ((ours, "rip2alm"), (theirs, "highs")):
        network.optimize(solver_name=solver, solver_options={"threads": 1}, log_to_console=False)
    assert ours.model.solver_model.stats.threads == 1
    for network, solver in ((ours, "rip2alm"), (theirs, "highs")):
        network.optimize.optimize_mga(slack=0.05, solver_name=solver)
    assert ours.objective == pytest.approx(theirs.objective)
    for network, solver in ((ours, "rip2alm"), (theirs, "highs")):
        network.generators["p_nom"], network.generators["p_nom_extendable"] = 99.0, False
        network.remove("GlobalConstraint", "co2")
        network.optimize.optimize_with_rolling_horizon(horizon=6, overlap=2, solver_name=solver)
    pd.testing.assert_frame_equal(ours.generators_t.p, theirs.generators_t.p, atol=1e-5)


def test_the_next_window_starts_from_the_last_and_the_network_can_be_copied():
    network = ring()
    optimize(network, range(10))
    twin = network.copy()
    optimize(network, range(1, 12), warm_start=network.model)
    twin.optimize(range(1, 12))
    assert network.model.solver.result.stats.path == ("simplex",)
    assert network.objective == pytest.approx(twin.objective)


def test_pypsas_options_and_checks_hold():
    network = ring()
    with pypsa.option_context("params.optimize.model_kwargs", {"force_dim_names": False}):
        optimize(network)
    assert not network.model.force_dim_names
    network.add("Load", "lost", bus="nowhere")
    with pytest.raises(pypsa.consistency.ConsistencyError):
        optimize(network)
