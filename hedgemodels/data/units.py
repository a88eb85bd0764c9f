"""Price units such as USD/gal, and conversion between them."""

import re
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from hedgemodels.errors import HedgeModelsError, suggest


class _Measure(NamedTuple):
    dimension: str
    size: float
    """In cubic metres, kilograms or MMBtu."""
    spellings: tuple[str, ...]


_GALLON = 0.003785411784

# A bushel has a volume, but grain and fuel are not one for one by volume, so it stands apart.
_MEASURES = {
    "gal": _Measure("liquid", _GALLON, ("gallon",)),
    "bbl": _Measure("liquid", 42 * _GALLON, ("barrel",)),
    "litre": _Measure("liquid", 0.001, ("l", "liter")),
    "m3": _Measure("liquid", 1.0, ()),
    "bushel": _Measure("grain", 0.03523907016688, ("bu",)),
    "tonne": _Measure("mass", 1000.0, ("t", "mt", "metric ton")),
    "kg": _Measure("mass", 1.0, ("kilogram",)),
    "lb": _Measure("mass", 0.45359237, ("pound",)),
    "MMBtu": _Measure("energy", 1.0, ()),
    "therm": _Measure("energy", 0.1, ()),
    "MWh": _Measure("energy", 3.6e9 / 1.05505585262e9, ()),
}
_QUANTITIES = {
    spelling.lower(): name
    for name, measure in _MEASURES.items()
    for spelling in (name, *measure.spellings)
}
_CENTS = "US cents"
_CURRENCIES = {
    **dict.fromkeys(("usd", "$", "us$", "dollar", "dollars"), "USD"),
    **dict.fromkeys(("us cents", "usc", "usx", "cent", "cents", "ct", "cts", "c", "¢"), _CENTS),
}


@dataclass(frozen=True)
class Unit:
    """Money per quantity."""

    currency: str
    quantity: str

    def __str__(self) -> str:
        return f"{self.currency}/{self.quantity}"

    @property
    def is_by_mass(self) -> bool:
        return _MEASURES[self.quantity].dimension == "mass"


def parse_unit(text: str) -> Unit:
    """Read "USD/gal", "cents per bushel" or "EUR/t"."""
    parts = re.split(r"\s*/\s*|\s+per\s+", str(text).strip(), flags=re.IGNORECASE)
    if len(parts) != 2:
        raise HedgeModelsError(f"The unit {text!r} is not money per quantity, such as 'USD/gal'.")
    money, amount = parts
    # Only capitals pass as a currency code: GBp is pence, not pounds.
    currency = _CURRENCIES.get(money.lower(), money if re.fullmatch("[A-Z]{3}", money) else None)
    if currency is None:
        raise HedgeModelsError(
            f"Unknown money {money!r} in the unit {text!r}. "
            "Write USD, cents, or a three-letter code in capitals such as EUR."
        )
    quantity = _QUANTITIES.get(amount.lower().removesuffix("s"))
    if quantity is None:
        raise HedgeModelsError(
            f"Unknown quantity {amount!r} in the unit {text!r}. {suggest(amount, _MEASURES)} "
            "Or give no units, and prices are used as quoted."
        )
    return Unit(currency, quantity)


def _known_unit(text: str) -> str:
    parse_unit(text)
    return text


UnitName = Annotated[str, AfterValidator(_known_unit)]


def quantity_factor(source: Unit, target: Unit, density: float | None = None) -> float:
    """How many of the target's quantity make one of the source's: 42 from bbl to gal.

    `density`, in kg/m³, links a mass to a volume.
    """
    have, want = _MEASURES[source.quantity], _MEASURES[target.quantity]
    ratio = have.size / want.size
    if have.dimension == want.dimension:
        return ratio
    if {have.dimension, want.dimension} not in ({"mass", "liquid"}, {"mass", "grain"}):
        raise HedgeModelsError(
            f"Cannot convert {source} to {target}: they measure different things. "
            "Convert one series yourself, or leave out the spot's unit to use prices as quoted."
        )
    if density is None:
        raise HedgeModelsError(
            f"Converting {source} to {target} needs a density. "
            "Give `density` in kg/m3; jet fuel is about 800."
        )
    return ratio / density if source.is_by_mass else ratio * density


def price_factor(source: Unit, target: Unit, density: float | None = None) -> float:
    """What to multiply a price by: 1/42 from USD/bbl to USD/gal."""
    if source.currency == target.currency:
        money = 1.0
    elif {source.currency, target.currency} == {"USD", _CENTS}:
        money = 100.0 if target.currency == _CENTS else 0.01
    else:
        raise HedgeModelsError(
            f"Cannot convert {source} to {target}: that needs exchange rates. "
            "Convert one series to the other's currency first."
        )
    return money / quantity_factor(source, target, density)
