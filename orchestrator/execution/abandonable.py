"""Calls that cannot be interrupted, made where the main thread need not wait for them."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def in_background(call: Callable[..., T], *arguments: object) -> Future[T]:
    """Unlike a thread pool's, this thread does not keep the program from ending."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(call(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="abandonable", daemon=True).start()
    return future
