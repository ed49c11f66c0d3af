"""Reading a file as its refusal advises."""

import ast

import pytest

from orchestrator import InputError
from orchestrator.data import read_returns


def advice_in(message):
    """The arguments of its last line."""
    assert "If the first choices describe the file" in message, message
    call = ast.parse(f"f({message.splitlines()[-1]})", mode="eval").body
    return {own.arg: ast.literal_eval(own.value) for own in call.keywords}


def after_one_refusal(path, cause="", **options):
    with pytest.raises(InputError, match=cause or None) as refusal:
        read_returns(path, **options)
    return read_returns(path, **options | advice_in(str(refusal.value)))
