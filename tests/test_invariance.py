"""Units, order, repeated rows and distant bounds change neither the status nor the solution."""

import numpy as np
import pytest
from support import BACKENDS, awkward, build, highs, planted, seeded

from rip2alm import solve

ROWS, COLUMNS = ("row_lower", "row_upper"), ("lower", "upper")


def objective_by(factor):
    def change(data, rng):
        return data | {
            name: data[name] * factor for name in ("c", "P") if name in data
        }, lambda x: x

    return change


def mix_rows(data, rows, factors):
    changed = {name: data[name][rows] * factors for name in ROWS}
    return data | changed | {"A": data["A"][rows] * factors[:, None]}, lambda x: x


def mix_columns(data, order, factors):
    changed = {name: data[name][order] / factors for name in COLUMNS}
    changed |= {"c": data["c"][order] * factors, "A": data["A"][:, order] * factors}
    if "P" in data:
        changed["P"] = data["P"][np.ix_(order, order)] * np.outer(factors, factors)
    return data | changed, lambda x: (x * factors)[np.argsort(order)]


def scale_rows(data, rng):
    m = len(data["A"])
    return mix_rows(data, np.arange(m), rng.choice([1e-4, 1, 1e4], m))


def scale_columns(data, rng):
    n = len(data["c"])
    return mix_columns(data, np.arange(n), rng.choice([1e-4, 1, 1e4], n))


def permute(data, rng):
    m, n = data["A"].shape
    return mix_columns(
        mix_rows(data, rng.permutation(m), np.ones(m))[0], rng.permutation(n), np.ones(n)
    )


def repeat_rows(data, rng):
    rows = np.repeat(np.arange(len(data["A"])), rng.integers(1, 4, len(data["A"])))
    return mix_rows(data, rows, np.ones(len(rows)))


def distant_bounds(data, rng):
    return data | {name: np.clip(data[name], -1e10, 1e10) for name in ROWS + COLUMNS}, lambda x: x


CHANGES = {f"objective by {factor:g}": objective_by(factor) for factor in (1e-8, 1e8)}
CHANGES |= {
    f.__name__: f for f in (scale_rows, scale_columns, permute, repeat_rows, distant_bounds)
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("quadratic", [False, True])
@seeded(100)
def test_the_solution_stays(change, quadratic, seed):
    data, x = planted(seed, quadratic)
    changed, back = CHANGES[change](data, np.random.default_rng(seed))
    result = solve(build(changed))
    assert result.status == "optimal"
    np.testing.assert_allclose(back(result.x), x, atol=1e-5)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_faint_column_among_even_ones_is_scaled(backend):
    data = awkward(1000)
    changed, back = mix_columns(data, np.arange(5), np.array([1e-4, 1, 1e4, 1, 1e4]))
    result = solve(build(changed), backend=backend)
    assert result.status == "optimal"
    assert data["c"] @ back(result.x) == pytest.approx(highs(build(data))[1], rel=1e-5)


@pytest.mark.parametrize("change", CHANGES)
@seeded(200)
def test_the_status_stays(change, seed):
    data = awkward(seed)
    status, objective = highs(build(data))
    if change == "distant_bounds" and status == "unbounded":
        return  # such a bound is active
    changed, back = CHANGES[change](data, np.random.default_rng(seed))
    result = solve(build(changed))
    assert result.status == status
    if status == "optimal":
        assert data["c"] @ back(result.x) == pytest.approx(objective, rel=1e-5, abs=1e-5)
