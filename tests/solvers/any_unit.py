"""The calls, for made-up problems whose limits and caps are meant to be extreme."""

from functools import partial

import solvers

minimize_var = partial(solvers.minimize_var, accept="unit")
maximize_return = partial(solvers.maximize_return, accept="unit")
audit_certificate = partial(solvers.audit_certificate, accept="unit")
