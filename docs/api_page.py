"""Writes docs/api.md from the docstrings of the public names: python docs/api_page.py"""

import inspect
import re
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).with_name("api.md")
MODULES = ("solvers", "orchestrator.data", "orchestrator", "orchestrator.estimator")
SECTIONS = {
    "Solving": "optimize minimize_var maximize_return value_at_risk WeightOptions Settings Result "
    "Status Group Linear",
    "Measures": "VaR CVaR Mean Cost",
    "Reading data": "read_returns",
    "Checking a proof": "verify_certificate audit_certificate Claim",
    "Analysing a sweep": "load_results speedups speedup_pairs at_gap primal_integrals cross_check",
    "In skfolio": "MinimumVaR",
    "Errors and warnings": "ProblemError ProblemWarning InputError CertificateError",
    "The methods": "Tight Milp Highs Gurobi Alg1 Alg12 Larsen1 Larsen2 Cvar "
    "Variance Equal Resampled",
    "Writing a method": "Method Problem Budget Outcome",
}
_NOT_MADE_BY_USERS = "Result Status Claim Method Problem Budget WeightOptions Settings"


def page() -> str:
    homes = {name: home for home in MODULES for name in import_module(home).__all__}
    listed = " ".join(SECTIONS.values()).split()
    if unlisted := set(homes) - {*listed, "__version__"}:
        raise SystemExit(f"give {', '.join(sorted(unlisted))} a place in SECTIONS")
    parts = [
        "# Python API",
        "All public names, from their docstrings. For examples, see [One "
        "portfolio](portfolio.md#from-python).",
    ]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names.split():
            value = getattr(import_module(homes[name]), name)
            parts += [f"### {name}", f"`{homes[name]}.{name}{_signature(name, value)}`"]
            parts += map(_markdown, inspect.cleandoc(value.__doc__).split("\n\n"))
    return "\n\n".join(parts) + "\n"


def _signature(name: str, value: object) -> str:
    if name in _NOT_MADE_BY_USERS.split() or name.endswith(("Error", "Warning")):
        return ""
    bare = [
        own.replace(annotation=own.empty) for own in inspect.signature(value).parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("<factory>", "{}")


def _markdown(paragraph: str) -> str:
    """A section such as Args becomes a list."""
    heading, _, body = paragraph.partition("\n")
    if not re.fullmatch(r"[A-Z]\w+:", heading):
        return paragraph
    entries = (" ".join(own.split()).partition(": ") for own in re.split(r"\n {4}(?=\S)", body))
    lines = [f"- `{name}`: {text}" for name, _, text in entries]
    return "\n".join([heading.replace("Args", "Arguments"), "", *lines])


if __name__ == "__main__":
    PAGE.write_text(page())
