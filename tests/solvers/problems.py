"""A `Problem`, from the arguments of the calls and without their doubts."""

from solvers import Budget
from solvers.building import state_one_var
from solvers.inputs.scenario_table import ScenarioTable


def problem_from(returns, alpha, min_return=None, max_var=None, **options):
    series = (options.pop(name, None) for name in ("probabilities", "relative_to"))
    table = ScenarioTable(returns, *series)
    return state_one_var(table, alpha, min_return, max_var, Budget(), **options).problem
