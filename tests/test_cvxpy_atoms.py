"""Every convex or concave atom of CVXPY's table gets Clarabel's value: plain, scaled and nested."""

import cvxpy as cp
import numpy as np
import pytest

import rip2alm.cvxpy  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
N = 4
WEIGHTS = np.arange(1.0, N + 1)
DEFINITE = np.eye(N) + 0.2


def perspective(v):
    x, s = cp.Variable(N), cp.Variable(nonneg=True)
    return cp.perspective(cp.sum_squares(x), s) + s + 5 * cp.norm1(x - v)


def support(v):
    y = cp.Variable(N)
    return cp.suppfunc(y, [cp.norm(y - 0.1) <= 1])(v)


def named(*names):
    return {name: getattr(cp, name) for name in names}


# Each takes an affine vector of length N, or a symmetric matrix of that order.
OF_VECTORS = {
    **named("abs", "cummax", "entr", "exp", "geo_mean", "harmonic_mean", "huber", "inv_pos"),
    **named("inv_prod", "log", "log1p", "log_normcdf", "log_sum_exp", "loggamma", "logistic"),
    **named("max", "min", "neg", "norm", "norm1", "norm_inf", "pos", "ptp", "sqrt", "square"),
    **named("std", "sum_squares", "tv", "var"),
    "cvar": lambda v: cp.cvar(v, 0.6),
    "dotsort": lambda v: cp.dotsort(v, WEIGHTS),
    "kl_div": lambda v: cp.kl_div(v, WEIGHTS),
    "maximum": lambda v: cp.maximum(0.9 * v, -0.1 * v),
    "minimum": lambda v: cp.minimum(cp.multiply(WEIGHTS - 2.5, v), 1),
    "perspective": perspective,
    "pnorm": lambda v: cp.pnorm(v, 3) - cp.pnorm(v, 0.5) - cp.pnorm(v, -2),
    "power": lambda v: cp.power(v, 1.5) + cp.power(v, 4) + cp.power(v, -2) - cp.power(v, 0.3),
    "quad_form": lambda v: cp.quad_form(v, DEFINITE),
    "quad_over_lin": lambda v: cp.quad_over_lin(v[1:], v[0]),
    "rel_entr": lambda v: cp.rel_entr(v, v[::-1]),
    "scalene": lambda v: cp.scalene(v - 1, 2, 3),
    "sum_largest": lambda v: cp.sum_largest(v, 2),
    "sum_smallest": lambda v: cp.sum_smallest(v, 2),
    "suppfunc": support,
    "xexp": lambda v: cp.xexp(cp.pos(v)),
}
OF_MATRICES = {
    **named("lambda_max", "lambda_min", "log_det", "normNuc", "sigma_max", "tr_inv"),
    **named("von_neumann_entr"),
    "lambda_sum_largest": lambda X: cp.lambda_sum_largest(X, 2),
    "lambda_sum_smallest": lambda X: cp.lambda_sum_smallest(X, 2),
    "matrix_frac": lambda X: cp.matrix_frac(WEIGHTS, X),
    "mixed_norm": lambda X: cp.mixed_norm(X, 2, 1),
    "norm of a matrix": lambda X: cp.norm(X, 1) + cp.norm(X, "inf") + cp.norm(X, "fro"),
    "tv of a matrix": cp.tv,
}
NESTS = {
    "plain": cp.sum,
    "hinge": lambda f: cp.sum(cp.pos(cp.multiply(np.full(f.shape, 2.0), f) + 1)),
    "maximum": lambda f: cp.max(cp.maximum(0.9 * f, 0.1 * f)),
    "square": lambda f: cp.sum_squares(cp.pos(f + 3)) / 10,
}


def model(name, nest, weight, unit, seed):
    """The variable is free, and in `unit`s. A box keeps the atom's argument in its domain."""
    rng = np.random.default_rng(seed)
    # In CVXPY itself, `suppfunc` fails within an atom if there is no value, and `cvar` if there is.
    w = cp.Variable(N, value=None if name == "cvar" else np.zeros(N))
    v = (np.eye(N) + 0.3 * rng.normal(size=(N, N))) / unit @ w + 1
    atom = (OF_VECTORS | OF_MATRICES)[name]
    value = atom(v if name in OF_VECTORS else cp.diag(v) + DEFINITE)
    loss = NESTS[nest](value if value.is_convex() else -value)
    goal = loss + cp.sum_squares(v - rng.uniform(0.5, 2, N))
    return cp.Problem(cp.Minimize(weight * goal), [v >= 0.2, v <= 3])


@pytest.mark.parametrize("nest", NESTS)
@pytest.mark.parametrize("name", OF_VECTORS | OF_MATRICES)
def test_an_atom_gets_clarabels_value(name, nest):
    seed = list(NESTS).index(nest)
    expected = model(name, nest, 1, 1, seed).solve(solver=cp.CLARABEL)
    for weight, unit in ((1, 1), (1e3, 1e-2), (0.1, 1e3)):
        problem = model(name, nest, weight, unit, seed)
        found = problem.solve(solver="RIP2ALM", threads=1) / weight
        assert problem.status == cp.OPTIMAL
        assert found == pytest.approx(expected, rel=3e-5, abs=3e-5)
