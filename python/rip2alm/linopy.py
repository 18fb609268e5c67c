"""A solver for linopy and PyPSA. Importing this module registers it as "rip2alm"."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

try:
    from linopy import Model, constants, solvers
    from linopy.common import values_to_lookup_array
    from linopy.constants import SolverReport
except ImportError as error:
    raise ImportError('rip2alm.linopy needs linopy: pip install "rip2alm[linopy]"') from error

from . import _input, _settings, _solver
from ._explain import model as explained
from ._explain import ray
from ._linopy_labels import LabelledResult, Labels
from ._modelling import Lazy, has_feasible_point, lp_or_qp, marginals, refuse, roughly_optimal
from ._problems import LP, QP
from ._report.observer import logging_to
from ._result import Result

__all__ = ["RIP2ALM", "find_conflict", "find_ray", "optimize", "repair", "solve"]

_NAME = "rip2alm"
_CONDITIONS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "time_limit": "time_limit",
    "iteration_limit": "iteration_limit",
    "stopped": "user_interrupt",
}


class RIP2ALM(solvers.Solver):  # type: ignore[misc]
    """What `solver_name="rip2alm"` makes. Its options are the keywords of `rip2alm.solve`.

    `model.solver_model` and `model.solver.result` are rip2alm's own `Result`.
    """

    display_name = _NAME
    features = frozenset(
        solvers.SolverFeature[name]
        for name in ("QUADRATIC_OBJECTIVE", "DIRECT_API", "SOLUTION_FILE_NOT_NEEDED")
    )
    result: Result | None = None

    @classmethod
    def is_available(cls) -> bool:
        return True

    def _build(self, problem_fn: Path | None = None, **_: Any) -> None:
        """The model is passed in memory, whatever `io_api` says."""
        _require_known(self.options.keys() - {"log_to_console"})
        _refuse_discrete(self.model)
        self.io_api, self._problem_fn = "direct", problem_fn

    def _run_direct(self, log_fn: Path | None = None, **files: Any) -> Any:
        for name in ("warmstart_fn", "basis_fn"):
            if files.get(name) is not None:
                _input.warn(f"rip2alm ignores {name}; pass an earlier result as warm_start")
        if files.get("solution_fn") is not None and self._problem_fn is not None:  # `keep_files`
            self.model.to_file(self._problem_fn)
        matrices, settings = self.model.matrices, dict(self.options)
        columns = _labels(self.model.variables, matrices.vlabels)
        rows = _labels(self.model.constraints, matrices.clabels)
        settings["warm_start"] = _start(settings.get("warm_start"), columns, rows)
        problem = _problem(matrices, self.model.sense == "max")
        found = _logged_solve(problem, settings, log_fn)
        self.result = result = LabelledResult(**vars(found), columns=columns, rows=rows)

        condition = (
            "imprecise" if roughly_optimal(result) else _CONDITIONS.get(result.status, "other")
        )
        status = constants.Status.from_termination_condition(condition)
        status.legacy_status = result.message
        solution = constants.Solution()
        if status.is_ok:
            duals = marginals(result, problem.maximize)[0]
            solution = constants.Solution(
                _by_label(result.x, columns.order, self.model.variables),
                _by_label(duals, rows.order, self.model.constraints),
                result.objective,
            )
        report = SolverReport(runtime=result.stats.seconds)
        return self._make_result(status, solution, result, report)


def _require_known(names: set[str]) -> None:
    for name in sorted(names - {"callback", "warm_start"}):
        _settings.require_known(name)


def _refuse_discrete(model: Any) -> None:
    refuse("integer variables", [*model.binaries, *model.integers])
    refuse("semi-continuous variables", list(model.variables.semi_continuous))
    refuse("SOS constraints", list(model.variables.sos))
    refuse("indicator constraints", list(model.indicator_constraints))


def _problem(matrices: Any, maximize: bool) -> LP | QP:
    return lp_or_qp(
        matrices.Q,
        matrices.c,
        sp.csr_array((0, len(matrices.c))) if matrices.A is None else matrices.A,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        lower=matrices.lb,
        upper=matrices.ub,
        maximize=maximize,
    )


def _labels(groups: Any, order: Any) -> Labels:
    return Labels({name: group.labels for name, group in groups.items()}, order)


def _start(given: Any, columns: Labels, rows: Labels) -> Any:
    """A solved model stands for its result."""
    if isinstance(given, Model):
        if not isinstance(given.solver, RIP2ALM) or given.solver.result is None:
            raise ValueError("warm_start is a model that rip2alm has not solved")
        given = given.solver.result
    return given.start_for(columns, rows) if isinstance(given, LabelledResult) else given


def _logged_solve(problem: LP | QP, settings: dict[str, Any], log_fn: Path | None) -> Result:
    """PyPSA asks for the log by the name `log_to_console`."""
    to_console = settings.pop("log_to_console", False)
    settings.setdefault("verbose", to_console)
    with ExitStack() as stack:
        if log_fn is not None:
            log = stack.enter_context(open(log_fn, "w", encoding="utf-8"))
            stack.enter_context(logging_to([log, None] if settings["verbose"] else [log]))
            settings["verbose"] = True
        return _solver.solve(problem, **settings)


def _by_label(values: Any, labels: Any, groups: Any) -> Any:
    """NaN wherever a mask has left a label out."""
    size = max((group.range[1] for _, group in groups.items()), default=0)
    return values_to_lookup_array(values, labels, size=size)


def solve(model: Any, **settings: Any) -> tuple[str, str]:
    """`model.solve("rip2alm")`, with the keywords of `rip2alm.solve`.

    Fills in the solution and the duals, and returns linopy's status and termination condition.
    """
    pair: tuple[str, str] = model.solve(_NAME, "direct", **settings)
    return pair


def optimize(
    network: Any,
    snapshots: Any = None,
    *,
    extra_functionality: Callable[[Any, Any], object] | None = None,
    assign_all_duals: bool = False,
    model_kwargs: Mapping[str, Any] | None = None,
    **settings: Any,
) -> tuple[str, str]:
    """PyPSA's `network.optimize(solver_name="rip2alm")`, with rip2alm's settings as keywords.

    The keywords of `network.optimize.create_model`, such as `multi_investment_periods`, go there.
    The `Result` is `network.model.solver.result` alone, since PyPSA refuses to copy a network that
    has a `solver_model`.
    """
    steps = network.optimize
    known = inspect.signature(steps.create_model).parameters
    options = {name: settings.pop(name) for name in known if name in settings}
    _require_known(set(settings))  # before the slow part
    options |= model_kwargs or {}
    options.pop("consistency_check", None)  # PyPSA always makes it
    taken = inspect.signature(steps.__call__).parameters
    rest = {name: options.pop(name) for name in list(options) if name not in taken}
    pair: tuple[str, str] = steps(
        snapshots,
        extra_functionality=extra_functionality,
        assign_all_duals=assign_all_duals,
        model_kwargs=rest if rest or model_kwargs is not None else None,
        solver_name=_NAME,
        solver_options=settings,
        **options,
    )
    network.model.solver.solver_model = None
    return pair


def _explainable(model: Any) -> explained.Model:
    """In the user's units, which those of linopy's matrices need not be."""
    if not isinstance(model, Model):
        raise TypeError(
            f"a linopy Model is needed, such as network.model, not {type(model).__name__}"
        )
    _refuse_discrete(model)
    matrices = model.matrices
    problem, rows = (
        _problem(matrices, model.sense == "max"),
        _labels(model.constraints, matrices.clabels),
    )
    down, across = np.ones(len(rows.order) + 1), matrices.var_scaling
    for name, group in model.constraints.items():
        down[rows.places(rows.groups[name].values)] = group.scaling.values
    down, unit = down[:-1], model.objective.scaling
    problem.A = sp.diags_array(1 / down) @ problem.A @ sp.diags_array(across)
    problem.row_lower, problem.row_upper = problem.row_lower / down, problem.row_upper / down
    problem.lower, problem.upper = problem.lower / across, problem.upper / across
    problem.c = problem.c * across / unit
    if isinstance(problem, QP):
        problem.P = sp.diags_array(across / unit) @ problem.P @ sp.diags_array(across)

    def owners(groups: Any, labels: Any) -> Lazy:
        return Lazy(len(labels), lambda k: groups.get_label_position(int(labels[k])))

    def names(each: Lazy) -> Lazy:
        return Lazy(len(each), lambda k: _indexed(*each[k]))

    def places_of(given: Any) -> Any:
        labels = rows.groups[given] if isinstance(given, str) else getattr(given, "labels", None)
        if labels is None:
            raise KeyError(given)
        places = rows.places(np.ravel(labels))
        return places[places >= 0]

    constraints, variables = (
        owners(model.constraints, rows.order),
        owners(model.variables, matrices.vlabels),
    )
    vars(problem).update(row_names=names(constraints), column_names=names(variables))
    return explained.Model(problem, constraints, variables, places_of)


def _indexed(name: str, coordinates: dict[str, Any]) -> str:
    parts = (
        part
        for value in coordinates.values()
        for part in (value if isinstance(value, tuple) else [value])
    )
    return f"{name}[{', '.join(map(str, parts))}]" if coordinates else name


def find_conflict(model: Any, **settings: Any) -> explained.ModelConflict | None:
    """As `rip2alm.find_conflict`. `.constraints` and `.variables` hold (name, coordinates)."""
    return _explainable(model).find_conflict(settings)


def find_ray(model: Any, **settings: Any) -> ray.Ray | None:
    """As `rip2alm.find_ray`, with names and coordinates."""
    return ray.find_ray(_explainable(model).problem, **settings)


def repair(
    model: Any,
    *,
    hard: Iterable[Any] = (),
    weights: Mapping[Any, float] | None = None,
    **options: Any,
) -> explained.ModelRepair:
    """As `rip2alm.repair`. `hard` and `weights` take constraints, selections of them, or names.

    It fills in the solution, with the status "ok" and the termination condition "other".
    """
    mended = _explainable(model).repair(hard, weights, **options)
    if has_feasible_point(result := mended.result):
        matrices = model.matrices
        values = _by_label(result.x * matrices.var_scaling, matrices.vlabels, model.variables)
        solution = constants.Solution(values, objective=result.objective * model.objective.scaling)
        status = constants.Status(constants.SolverStatus.ok, constants.TerminationCondition.other)
        model.reset_solution()
        model.assign_result(constants.Result(status, solution))
    return mended


def _register() -> None:
    """linopy has no door for another solver, so this extends its tables. It comes last in each."""
    names = solvers.SolverName
    if _NAME not in names._value2member_map_:
        member = object.__new__(names)
        member._name_, member._value_ = RIP2ALM.__name__, _NAME
        names._member_map_[member.name] = names._value2member_map_[_NAME] = member
        names._member_names_.append(member.name)
        solvers._SOLVER_PROBE_ORDER += (_NAME,)
        solvers.QUADRATIC_SOLVERS.append(_NAME)
        solvers.NO_SOLUTION_FILE_SOLVERS.append(_NAME)
        solvers.quadratic_solvers._filter |= {_NAME}
    solvers.RIP2ALM = RIP2ALM
    for listed in (solvers.available_solvers, solvers.quadratic_solvers, solvers.licensed_solvers):
        listed.refresh()


_register()
