"""A Pyomo solver for linear and convex quadratic models. Importing it registers "rip2alm"."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import compress
from time import perf_counter
from typing import Any

try:
    from pyomo.common.collections import ComponentMap
    from pyomo.common.timing import HierarchicalTimer
    from pyomo.contrib.solver.common import util as errors
    from pyomo.contrib.solver.common.base import Availability, SolverBase
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
    from pyomo.contrib.solver.common.solution_loader import SolutionLoader
    from pyomo.core.staleflag import StaleFlagManager
except ImportError as error:
    raise ImportError('rip2alm.pyomo needs a recent Pyomo: pip install "rip2alm[pyomo]"') from error

from ._explain import ray
from ._explain.model import Model, ModelConflict, ModelRepair
from ._modelling import has_feasible_point
from ._pyomo_model import Translation, translate
from ._report.observer import logging_to
from ._result import Result
from ._solver import solve
from ._version import __version__

__all__ = ["RIP2ALM", "find_conflict", "find_ray", "repair"]

_CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "inaccurate": TerminationCondition.minStepLength,
    "time_limit": TerminationCondition.maxTimeLimit,
    "iteration_limit": TerminationCondition.iterationLimit,
    "stopped": TerminationCondition.interrupted,
}


class _Loader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, model: Any, translation: Translation, result: Result) -> None:
        self._pyomo_model = model
        self._variables, self._constraints = translation.variables, translation.constraints
        self._x = result.x if has_feasible_point(result) else None
        self._marginals = translation.marginals(result)
        self._optimal = result.success

    def get_number_of_solutions(self) -> int:
        return int(self._x is not None)

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        if self._x is None:
            raise errors.NoSolutionError
        return _chosen(ComponentMap, self._variables, self._x, vars_to_load)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> Any:
        if not self._optimal:
            raise errors.NoDualsError
        return _chosen(dict, self._constraints, self._marginals[0], cons_to_load)

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        if not self._optimal:
            raise errors.NoReducedCostsError
        return _chosen(ComponentMap, self._variables, self._marginals[1], vars_to_load)

    def load_import_suffixes(self) -> None:
        """A point that is only feasible has no duals to load."""
        if self._optimal:
            super().load_import_suffixes()
        else:
            self._collect_and_clear_import_suffixes()


def _chosen(mapping: Any, members: list[Any], values: Any, wanted: Iterable[Any] | None) -> Any:
    every = mapping(zip(members, values.tolist(), strict=True))
    if wanted is None:
        return every
    return mapping((each, every[each]) for each in wanted if each in every)


class RIP2ALM(SolverBase):  # type: ignore[misc]
    """What `SolverFactory("rip2alm")` makes. `solver_options` are the keywords of `rip2alm.solve`.

    `results.extra_info.result` is rip2alm's own `Result`. Its message has Pyomo's names.
    """

    CONFIG = SolverBase.CONFIG()

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".")[:3])

    def solve(self, model: Any, **options: Any) -> Any:
        results, began = Results(), perf_counter()
        results.timing_info.start_timestamp = datetime.now(UTC)
        results.solver_config = config = self.config(value=options, preserve_implicit=True)
        results.solver_name, results.solver_version = self.name, self.version()
        results.timing_info.timer = timer = config.timer or HierarchicalTimer()
        StaleFlagManager.mark_all_as_stale()
        with _timed(timer, "translate"):
            translation = translate(model)
        with _timed(timer, "optimize"):
            result, results.solver_log = _run(translation, config)
        _describe(results, result, translation.has_objective)
        results.solution_loader = _Loader(model, translation, result)

        if config.raise_exception_on_nonoptimal_result and not result.success:
            raise _explained(errors.NoOptimalSolutionError(), result)
        if config.load_solutions:
            if not has_feasible_point(result):
                raise _explained(errors.NoFeasibleSolutionError(), result)
            with _timed(timer, "load solution"):
                results.solution_loader.load_solution()
        results.timing_info.wall_time = perf_counter() - began
        return results


@contextmanager
def _timed(timer: Any, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


def _run(translation: Translation, config: Any) -> tuple[Result, str]:
    log = io.StringIO()
    settings: dict[str, Any] = {"time_limit": config.time_limit, "threads": config.threads or None}
    settings |= dict(config.solver_options.items())
    shown = config.tee or ([None] if settings.get("verbose") else [])
    settings["verbose"] = True
    with logging_to([log, *shown]):
        return solve(translation.problem, **settings), log.getvalue()


def _describe(results: Any, result: Result, has_objective: bool) -> None:
    results.termination_condition = _CONDITIONS[result.status]
    results.extra_info.result = result
    if has_feasible_point(result):
        results.solution_status = SolutionStatus["optimal" if result.success else "feasible"]
        if has_objective:
            results.incumbent_objective = result.objective
            results.objective_bound = result.objective if result.success else None


def _explained(error: Any, result: Result) -> Any:
    error.add_note(f"rip2alm: {result.message}")
    return error


def _explainable(model: Any) -> Model:
    problem, variables, constraints, _, conversion = translate(model)
    if conversion is not None:
        constraints = [
            *compress(constraints, conversion.kept),
            *(constraints[i] for i in conversion.rows),
        ]
    places = {id(constraint): k for k, constraint in enumerate(constraints)}

    def places_of(component: Any) -> list[int]:
        if not hasattr(component, "is_indexed"):
            raise KeyError(component)
        members = component.values() if component.is_indexed() else [component]
        return [places[id(each)] for each in members if each.active]

    return Model(problem, constraints, variables, places_of)


def find_conflict(model: Any, **settings: Any) -> ModelConflict | None:
    """As `rip2alm.find_conflict`. `.constraints` and `.variables` are the model's components."""
    return _explainable(model).find_conflict(settings)


def find_ray(model: Any, **settings: Any) -> ray.Ray | None:
    """As `rip2alm.find_ray`, with Pyomo's names."""
    return ray.find_ray(translate(model).problem, **settings)


def repair(
    model: Any,
    *,
    hard: Iterable[Any] = (),
    weights: Mapping[Any, float] | None = None,
    **options: Any,
) -> ModelRepair:
    """As `rip2alm.repair`, and fills in the variables. `hard` and `weights` take constraints."""
    explainable = _explainable(model)
    mended = explainable.repair(hard, weights, **options)
    if has_feasible_point(mended.result):
        for variable, value in zip(explainable.variables, mended.result.x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    return mended


SolverFactory.register("rip2alm", doc="The rip2alm solver, for convex quadratic models")(RIP2ALM)
