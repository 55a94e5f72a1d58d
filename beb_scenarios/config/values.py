"""The types of a scenario's values. Each accepts the ways people write it, such as `20%` or `$200,000`."""

import datetime
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    WithJsonSchema,
    model_serializer,
    model_validator,
)

from beb_scenarios.config.metric import twin_of
from beb_scenarios.inputs.dates import parse_date
from beb_scenarios.inputs.numbers import parse_number


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True)

    _metric: dict[str, float | None] = PrivateAttr(default_factory=dict)  # what was given in metric, by its US key

    @model_validator(mode="wrap")
    @classmethod
    def _take_metric(cls, values: Any, validate: Callable[[Any], Self]) -> Self:
        """A twin that cannot be converted is passed on as it is, for the US key's own check to refuse."""
        if not isinstance(values, dict):
            return validate(values)
        values, metric = dict(values), {}
        for name in cls.model_fields:
            if (twin := twin_of(name)) and twin.name in values:
                given = values[name] = values.pop(twin.name)
                with suppress(ValueError):
                    values[name] = in_us_units(name, given)
                    metric[name] = None if given is None else float(_number(given))
        section = validate(values)
        section._metric = metric
        return section

    @model_serializer(mode="wrap")
    def _add_metric(self, serialize: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """A twin follows its US key, unless a copy of the section has changed that."""
        values = {}
        for name, value in serialize(self).items():
            values[name] = value
            if name in self._metric and in_us_units(name, self._metric[name]) == value and (twin := twin_of(name)):
                values[twin.name] = self._metric[name]
        return values


def in_us_units(name: str, metric: Any) -> float | None:
    """The value of the US key `name`, from that of its twin. Zero stays zero, even where the units are inverse."""
    if metric is None or (twin := twin_of(name)) is None:
        return metric
    return twin.to_us(number) if (number := _number(metric)) else 0.0


@dataclass(frozen=True)
class Takes:
    """Part of a type: the words for it in the config reference."""

    words: str


def _number(value: Any) -> Any:
    if isinstance(value, str):
        return parse_number(value)
    if isinstance(value, list):
        raise ValueError("is a list, not one number. To try each, use -m, or `sweep:` in a file")
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError("is not a number")
    return value


def _fraction(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        number = float(Decimal(repr(parse_number(value.strip()[:-1]))) / 100)  # 1.1% is exactly 0.011
    else:
        number = _number(value)
    if not 0 <= number <= 1:
        hint = f". Did you mean {number / 100:g}?" if 1 < number <= 100 and "%" not in str(value) else ""
        raise ValueError(f"is not a fraction from 0 to 1{hint}")
    return number


def _name(value: Any) -> Any:
    if isinstance(value, bool | float):
        raise ValueError("was read as a number or a yes/no, which loses its spelling: put it in quotes")
    return str(value).strip() if isinstance(value, int | str) else value


def _names(value: Any) -> Any:
    if isinstance(value, str):
        return [name for name in re.split("[,;]", value) if name.strip()]
    return [value] if isinstance(value, int) else value


def _date(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("is a list, not one date. To try each, use -m, or `sweep:` in a file")
    return value if isinstance(value, datetime.date) else parse_date(str(value))


def _dates(value: Any) -> Any:
    """A list is split at commas, and so is a date such as `March 16, 2027`, whose parts are joined again."""
    items = re.split("[,;]", value) if isinstance(value, str) else value if isinstance(value, list | tuple) else [value]
    words, dates = [word for item in items if (word := str(item).strip())], []
    if [word.lower() for word in words] == ["all"]:
        return "all"
    if not words:
        raise ValueError("names no date. Give all, a list of dates, or null")
    while words:
        faults = []
        for size in (1, 2, 3):
            try:
                dates.append(parse_date(", ".join(words[:size])))
                break
            except ValueError as error:
                faults.append(error)
        else:
            raise ValueError(f"is neither all nor a list of dates: {words[0]} {faults[0]}")
        words = words[size:]
    return tuple(dates)


def currency_code(value: Any) -> str:
    code = str(value).strip().upper()
    code = {"\N{EURO SIGN}": "EUR", "EURO": "EUR", "EUROS": "EUR", "\N{POUND SIGN}": "GBP"}.get(code, code)
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError("is not a currency's code of three letters, such as USD, EUR or CAD")
    return code


def _not_blank(value: str) -> str:
    if not value.strip():
        raise ValueError("is blank")
    return value


_MONEY = r"([$\u20ac\u00a3]|[A-Z]{3})?"
_AMOUNT = rf"^{_MONEY}\s*[0-9][0-9,._ ]*([eE][+-]?[0-9]+)?{_MONEY}$"


def _tiles_url(value: str) -> str:
    if "{s}" in value:
        raise ValueError("has {s}, which stands for a choice of servers. Put one of them, such as a, in its place")
    has_places = all(place in value for place in ("{z}", "{x}", "{y}"))
    if not (has_places and re.fullmatch(r"https?://([^\s/]*@)?[\w.\-]+(:\d+)?/\S+", value, re.ASCII)):
        raise ValueError("is not an address of tiles, such as https://tiles.example.org/{z}/{x}/{y}.png")
    return value


def _numeric(kind: str, pattern: str = _AMOUNT, **bounds: float) -> WithJsonSchema:
    """For editors: a number within the bounds, or text that looks like one."""
    return WithJsonSchema({"anyOf": [{"type": kind, **bounds}, {"type": "string", "pattern": pattern}]})


_LARGEST = 1e12  # beyond this the solvers' tolerances mean nothing
_NUMBER = BeforeValidator(_number)
_TEXT = {"type": ["string", "integer"]}  # for editors, whose YAML reader takes route 22 for a number

Amount = Annotated[float, Field(ge=0, le=_LARGEST), _NUMBER, _numeric("number", minimum=0), Takes("0 or more")]
Positive = Annotated[float, Field(gt=0, le=_LARGEST), _NUMBER, _numeric("number", exclusiveMinimum=0), Takes("above 0")]
Factor = Annotated[float, Field(ge=1, le=100), _NUMBER, _numeric("number", minimum=1, maximum=100), Takes("1 to 100")]
Count = Annotated[int, Field(ge=0, le=10**9), _NUMBER, _numeric("integer", minimum=0), Takes("whole, 0 or more")]
PositiveCount = Annotated[
    int, Field(ge=1, le=10**9), _NUMBER, _numeric("integer", minimum=1), Takes("whole, 1 or more")
]
Fraction = Annotated[
    float, BeforeValidator(_fraction), _numeric("number", r"^[0-9.]+ ?%$", minimum=0, maximum=1), Takes("0 to 1")
]
Celsius = Annotated[
    float,
    Field(ge=-60, le=55),
    _NUMBER,
    _numeric("number", r"^[+-]?[0-9.,]+$", minimum=-60, maximum=55),
    Takes("-60 to 55"),
]
Percentile = Annotated[
    float,
    Field(ge=0, le=100),
    BeforeValidator(lambda value: _number(value.strip().removesuffix("%") if isinstance(value, str) else value)),
    _numeric("number", r"^[0-9.]+ ?%?$", minimum=0, maximum=100),
    Takes("0 to 100"),
]
Name = Annotated[str, BeforeValidator(_name), AfterValidator(_not_blank), WithJsonSchema(_TEXT), Takes("text")]
Names = Annotated[
    tuple[Name, ...],
    BeforeValidator(_names),
    WithJsonSchema({"type": ["array", "string", "integer"], "items": _TEXT}),
    Takes("names"),
]
Currency = Annotated[str, BeforeValidator(currency_code), Takes("ISO 4217 code")]
Date = Annotated[datetime.date, BeforeValidator(_date), WithJsonSchema(_TEXT), Takes("date")]
Dates = Annotated[
    Literal["all"] | tuple[datetime.date, ...],
    BeforeValidator(_dates),
    WithJsonSchema({"type": ["array", "string", "integer"], "items": _TEXT}),
    Takes("`all`, or dates"),
]
# A file or a folder, unless the key's name ends in `url` or `uri`: see `keys.holds_path`.
Location = Annotated[str, AfterValidator(_not_blank), Takes("address")]
TilesUrl = Annotated[str, AfterValidator(_tiles_url), Takes("address of tiles")]
Digest = Annotated[str, Field(pattern=r"^(sha256:[0-9a-fA-F]{64}|git-blob:[0-9a-fA-F]{40})$"), Takes("digest")]
