"""Errors that reach the user as one sentence."""


class InputError(ValueError):
    """A mistake in the data, the config or the cluster's set-up. Exit code 2."""


class SweepError(RuntimeError):
    """The sweep cannot go on; what it finished is kept. Exit code 1."""
