"""The layers of PyTorch and JAX, and the solver for cvxpylayers, on the real libraries."""

import cvxpy as cp
import numpy as np
import pytest

from rip2alm import QP, Conic, differentiate, solve
from rip2alm.cones import SecondOrder

RNG = np.random.default_rng(0)
DATA = {
    "P": np.eye(3) + 0.2,
    "c": RNG.normal(size=(4, 3)) * 3,
    "A": np.array([[1.0, 0, 1]]),
    "b": RNG.uniform(0, 0.5, (4, 1)),
    "G": -np.eye(4, 3, -1),
    "h": np.array([1.0, 0.1, 0, 0]),
}


def member(k):
    data = DATA | {"c": DATA["c"][k], "b": DATA["b"][k]}
    return Conic(**data, cones=[SecondOrder(4)])


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def jax():
    return pytest.importorskip("jax")


def test_torch_gradients_in_common_and_batched_data(torch):
    from rip2alm.torch import layer

    function = layer(member(0))
    tensors = [torch.tensor(value, requires_grad=True) for value in DATA.values()]
    assert torch.autograd.gradcheck(
        lambda *given: function(**dict(zip(DATA, given, strict=True))), tensors, atol=1e-6
    )


def test_torch_keeps_the_type_and_names_what_fails(torch):
    from rip2alm.torch import layer

    function = layer(QP(np.eye(2), [0, 0], [[1, 1]], b=1, lower=0))
    c = torch.tensor([0.0, 0.5], requires_grad=True)
    x = function(c=c)
    x[0].backward()
    assert (x.dtype, x.tolist(), c.grad.tolist()) == (torch.float32, [0.75, 0.25], [-0.5, 0.5])
    with pytest.raises(ValueError, match=r"member 1 .* infeasible"):
        function(b=torch.tensor([[1.0], [-1]]))
    with pytest.raises(ValueError, match=r"c has shape \(3,\)"):
        function(c=torch.zeros(3))
    (gradient,) = torch.autograd.grad(function(c=c), c, torch.tensor([torch.inf, 0]))
    assert gradient.isnan().all()


@pytest.mark.parametrize("x64", [False, True])
def test_jax_under_jit_vmap_and_grad(jax, x64):
    from rip2alm.jax import layer

    function = layer(member(0))

    def loss(A, c, b):
        return function(A=A, c=c, b=b)[0]

    with jax.enable_x64(x64):
        each = jax.jit(jax.vmap(jax.grad(loss, (0, 1)), (None, 0, 0)))
        dA, dc = each(DATA["A"], DATA["c"], DATA["b"])
        total = jax.grad(lambda A: jax.vmap(loss, (None, 0, 0))(A, DATA["c"], DATA["b"]).sum())
        assert np.asarray(total(DATA["A"])) == pytest.approx(np.asarray(dA).sum(axis=0), abs=1e-5)
        jacobian = np.asarray(jax.jacrev(lambda c: function(c=c))(DATA["c"][0]))
    assert dc.dtype == (np.float64 if x64 else np.float32)
    for k in range(4):
        expected = differentiate(member(k), solve(member(k))).backward([1, 0, 0])
        assert np.asarray(dc[k]) == pytest.approx(expected["c"], abs=1e-5)
        assert np.asarray(dA[k])[0, ::2] == pytest.approx(expected["A"].data, abs=1e-5)
    assert jacobian[0] == pytest.approx(np.asarray(dc[0]), abs=1e-5)


def test_jax_maps_twice(jax):
    from rip2alm.jax import layer

    function = layer(QP(np.eye(1), [0]))
    grid = jax.vmap(jax.vmap(lambda c, low: function(c=c, lower=low), (0, None)), (None, 0))
    assert grid(np.array([[-1], [2]]), np.array([[0], [-9], [3]]))[..., 0].tolist() == [
        [1, 0],
        [1, -2],
        [3, 3],
    ]


def models():
    x, X = cp.Variable(3), cp.Variable((3, 3), PSD=True)
    v, M, weight = cp.Parameter(3), cp.Parameter((3, 3)), cp.Parameter(nonneg=True)
    total = cp.sum(x) == 1
    return {
        "fit": (cp.sum_squares(M @ x - v), [x >= 0, total], [M, v], x),
        "weight": (weight * cp.sum_squares(x) + v @ x, [], [weight, v], x),
        "linear": (v @ x, [cp.norm(M @ x) <= 1, cp.abs(x) <= 2], [M, v], x),
        "matrix": (cp.sum_squares(X - M), [cp.trace(X) == 1], [M], X),
        "power": (cp.sum_squares(x - v), [cp.PowCone3D(x[0], x[1], x[2] + 3, 0.3)], [v], x),
        "dual": (-cp.sum(cp.entr(x)) + v @ x, [total], [v], total.dual_variables[0]),
    }


@pytest.mark.parametrize("name", models())
def test_cvxpylayers(torch, name):
    layers = pytest.importorskip("cvxpylayers.torch")
    from rip2alm.cvxpylayers import RIP2ALM

    objective, constraints, parameters, wanted = models()[name]
    problem, rng = cp.Problem(cp.Minimize(objective), constraints), np.random.default_rng(1)
    function = layers.CvxpyLayer(problem, parameters, [wanted], solver=RIP2ALM(tol=1e-11))
    values = [
        rng.uniform(0.2, 1, (2, *p.shape)) + (np.eye(3) if p.ndim == 2 else 0) for p in parameters
    ]
    tensors = [torch.tensor(value, requires_grad=True) for value in values]
    assert torch.autograd.gradcheck(function, tensors, eps=1e-5, atol=1e-4)
    for parameter, value in zip(parameters, values, strict=True):
        parameter.value = value[1]
    problem.solve("CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    (found,) = function(*(tensor[1].detach().float() for tensor in tensors))
    assert found.numpy() == pytest.approx(wanted.value, abs=1e-4)


def test_one_cvxpylayers_solver_serves_two_layers_and_names_a_failure(torch):
    layers = pytest.importorskip("cvxpylayers.torch")
    from rip2alm.cvxpylayers import RIP2ALM

    solver, functions = RIP2ALM(), []
    for size in (1, 2):
        x, low = cp.Variable(size), cp.Parameter(size)
        problem = cp.Problem(cp.Minimize(cp.sum(x)), [x >= low, x <= 5])
        functions.append(layers.CvxpyLayer(problem, [low], [x], solver=solver))
    assert [f(torch.ones(k + 1))[0].tolist() for k, f in enumerate(functions)] == [[1], [1, 1]]
    with pytest.raises(cp.SolverError, match="infeasible"):
        functions[0](torch.tensor([6.0]))
