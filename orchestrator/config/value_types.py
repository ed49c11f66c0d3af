"""The types that config keys share, with the checks that pydantic makes of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, PydanticCustomError, core_schema


@dataclass(frozen=True)
class OneOf:
    """A union, with one message for all its members. To a type checker the key stays Any."""

    union: Any
    expectation: str

    def __get_pydantic_core_schema__(self, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        members = handler.generate_schema(self.union)
        return core_schema.custom_error_schema(
            members, "must_be", custom_error_message=self.expectation
        )


def must_be(expectation: str, holds: Callable[[Any], bool]) -> AfterValidator:
    def check(value: Any) -> Any:
        if not holds(value):
            raise PydanticCustomError("must_be", expectation)
        return value

    return AfterValidator(check)


_Item = TypeVar("_Item")
_LISTED = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
_BY_NAME = "a number, or numbers by name such as {AAPL: 0.1}"

ListOf = Annotated[list[_Item], _LISTED]  # a single value is a list of one
Values = Annotated[list[_Item], Field(min_length=1), _LISTED]
Count = Annotated[int, Field(ge=1)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
FromOne = Annotated[float, Field(ge=1)]
Share = Annotated[float, must_be("a share from 0 up to 1 (0.01 for 1%)", lambda x: 0 <= x < 1)]
Names = Annotated[Any, OneOf(str | list[str] | None, "a name, or a list of names")]
NumberByAsset = Annotated[Any, OneOf(int | float | dict[str, float] | None, _BY_NAME)]
FloatByAsset = Annotated[Any, OneOf(float | dict[str, float] | None, _BY_NAME)]
