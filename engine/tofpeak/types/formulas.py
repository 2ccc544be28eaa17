"""Formulas and adducts as text. molmass is loaded only when one is read."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from tofpeak.types.errors import InputError

HEAVIEST = 1e6  # Da; bounds the work on an isotope pattern
CATIONS = ("H", "Li", "Na", "K", "Rb", "Cs", "Ag", "NH4")

_STEP = r"([+-])(\d{0,2})([A-Z][A-Za-z0-9]*)"
_ADDUCT = re.compile(
    rf"\[?(?P<copies>[1-9]?)M(?![a-z])(?P<steps>({_STEP})*)(\](?P<size>[1-9]\d?)?)?(?P<sign>[+-]?)"
)


@dataclass(frozen=True)
class Composition:
    """Atoms by symbol, where `13C` is a stated isotope and `C` the natural element."""

    atoms: Mapping[str, int]
    charge: int = 0

    def __str__(self) -> str:
        """In Hill order with the charge: `C7H5O+`, `HO-`, `C2[13C]H5+`, `[Ca]2+`."""
        text = "".join(
            written + (str(count) if count > 1 else "")
            for symbol, written in _hill_order(tuple(self.atoms))
            if (count := self.atoms[symbol])
        )
        if "]" in text:  # a last count goes inside its brackets, lest it be read as a charge
            text = re.sub(r"\](\d+)$", r"\1]", text)
        sign = "+" * (self.charge > 0) + "-" * (self.charge < 0)
        return f"[{text}]{abs(self.charge)}{sign}" if abs(self.charge) > 1 else text + sign


@lru_cache(maxsize=4096)
def _hill_order(symbols: tuple[str, ...]) -> list[tuple[str, str]]:
    """Each symbol, and how it is written."""
    element = {symbol: symbol.lstrip("0123456789") for symbol in symbols}
    first = ("C", "H") if "C" in element.values() else ()
    order = sorted(symbols, key=lambda s: (element[s] not in first, element[s], s[0] < "A", s))
    return [(symbol, symbol if symbol.isalpha() else f"[{symbol}]") for symbol in order]


@dataclass(frozen=True)
class Adduct:
    """`copies` of a molecule with atoms gained or lost. A `charge` of 0 follows the polarity."""

    copies: int
    change: Mapping[str, int]
    charge: int


@lru_cache(maxsize=4096)
def parse_formula(text: str) -> Composition:
    from molmass import Formula

    # molmass would take the outer brackets of [65Cu]O[68Zn]- for a pair.
    enclosed = re.sub(r"^(\[\d+\w+\].*\])([+-])$", r"[\1]\2", text)
    try:
        # Left on, these options would read CAT as a strand of DNA and "O: 0.2" as a mixture.
        formula = Formula(enclosed, parse_oligos=False, parse_fractions=False)
        if formula.atoms == 0:
            raise ValueError("it has no atoms")
        if formula.atoms > HEAVIEST or formula.mass > HEAVIEST:
            raise ValueError(f"it weighs more than {HEAVIEST:,.0f} Da")
        parts = formula.composition().items()
    except (ValueError, OverflowError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{text[:80]!r} is not an ion formula, nor a molecule's: {cause}. "
            "Write it as in C6H12O6, C2H5+, PO3-, [41K]+ or [Ca]2+"
        ) from error
    atoms = {symbol: item.count for symbol, item in parts if symbol != "e-"}
    return Composition(atoms, formula.charge)


def parse_adduct(text: str) -> Adduct:
    """`[M+H]+`, `[M+2H]2+`, `[2M+Na]+`, `[M-H2O+H]+` or `M+`; and for short `Na` or `-H`."""
    bare = text.replace(" ", "").replace("−", "-")
    found = _ADDUCT.fullmatch(bare) or _ADDUCT.fullmatch(
        ("M" if bare.startswith(("+", "-")) else "M+") + bare
    )
    if found is None or (found["size"] and not found["sign"]):
        raise InputError(
            f"{text[:80]!r} is not an adduct. Write it as in [M+H]+, [M+2H]2+, [2M+Na]+ or [M-H]-"
        )
    change: Counter[str] = Counter()
    carried = 0
    for sign, times, group in re.findall(_STEP, found["steps"]):
        count = int(sign + (times or "1"))
        change.update({s: count * n for s, n in parse_formula(group).atoms.items()})
        carried += count * (group in CATIONS)
    charge = int(found["sign"] + (found["size"] or "1")) if found["sign"] else carried
    return Adduct(int(found["copies"] or 1), change, charge)


def check_element(symbol: str) -> str:
    from molmass import ELEMENTS

    if symbol not in {element.symbol for element in ELEMENTS}:
        raise InputError(f"{symbol[:20]!r} is not the symbol of an element, such as C, Na or Fe")
    return symbol
