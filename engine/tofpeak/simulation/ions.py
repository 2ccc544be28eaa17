"""The secondary ions of simulated surfaces, each a formula with its share of the yield.

Organic ions come from breaking molecular structures at random, and those of metals from an alloy's
composition. Neither uses the prior of `assignment`, which they serve to test.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from tofpeak.types.formulas import Composition

Yields: TypeAlias = dict[str, float]
Surface: TypeAlias = Literal["organic", "metallic", "mixed"]

STRUCTURES = {
    "polyethylene": "C" * 24,
    "polypropylene": "CC(C)" * 8,
    "polystyrene": "CC(C1=CC=CC=C1)" * 4,
    "poly(methyl methacrylate)": "CC(C)(C(=O)OC)" * 4,
    "poly(ethylene glycol)": "OCC" * 8,
    "poly(ethylene terephthalate)": "OCCOC(=O)C1=CC=C(C=C1)C(=O)" * 3,
    "polycarbonate": "OC1=CC=C(C=C1)C(C)(C)C1=CC=C(C=C1)OC(=O)" * 2,
    "poly(lactic acid)": "OC(C)C(=O)" * 6,
    "nylon 6": "NCCCCCC(=O)" * 4,
    "polyacrylonitrile": "CC(C#N)" * 6,
    "polyvinylpyrrolidone": "CC(N1CCCC1=O)" * 4,
    "poly(vinyl chloride)": "CC(Cl)" * 8,
    "poly(vinylidene fluoride)": "CC(F)(F)" * 8,
    "polysulfone": "OC1=CC=C(C=C1)S(=O)(=O)C1=CC=C(C=C1)" * 2,
    "polydimethylsiloxane": "O[Si](C)(C)" * 7,
    "cellulose": "OC1C(CO)OC(C(O)C1O)" * 3,
    "peptide": "NC(CC(C)C)C(=O)NC(CC1=CC=CC=C1)C(=O)NC(CO)C(=O)NC(CCSC)C(=O)NC(CCCCN)C(=O)O",
    "erucamide": "CCCCCCCCC=CCCCCCCCCCCCC(=O)N",
    "caffeine": "CN1C=NC2=C1C(=O)N(C)C(=O)N2C",
    "phosphocholine": "CCCCCCCCCCCC(=O)OCC(O)COP(=O)(O)OCCN(C)C",
}
"""In SMILES, with Kekulé rings."""

ALLOYS: tuple[Yields, ...] = (
    {"Fe": 0.68, "Cr": 0.18, "Ni": 0.1, "Mo": 0.02, "Mn": 0.015, "Si": 0.005},
    {"Al": 0.93, "Mg": 0.03, "Cu": 0.02, "Si": 0.01, "Zn": 0.01},
    {"Ti": 0.9, "Al": 0.06, "V": 0.04},
    {"Cu": 0.63, "Zn": 0.35, "Pb": 0.02},
    {"Ni": 0.6, "Cr": 0.22, "Mo": 0.09, "Fe": 0.05, "Nb": 0.04},
    {"Co": 0.64, "Cr": 0.29, "Mo": 0.07},
    {"Si": 0.72, "Na": 0.14, "Ca": 0.1, "Mg": 0.04},
    {"Sn": 0.6, "Ag": 0.3, "Cu": 0.1},
    {"Zr": 0.85, "Y": 0.13, "Hf": 0.02},  # two elements that assignment does not expect
)
_VALENCE = {"C": 4, "N": 3, "O": 2, "S": 2, "P": 3, "Si": 4, "F": 1, "Cl": 1}
_AFFINITY = {  # how much an atom of each kind helps a fragment to hold the charge
    1: {"N": 2.5, "O": 0.8, "Si": 3.0, "F": 0.7, "Cl": 0.3},
    -1: {"N": 1.5, "O": 2.5, "S": 3.0, "P": 2.0, "F": 2.0, "Cl": 3.0},
}
_SALTS: dict[int, Yields] = {
    1: {"Na+": 1, "K+": 0.4, "Ca+": 0.1, "Li+": 0.01, "H4N+": 0.02, "ClNa2+": 0.01, "H+": 0.3},
    -1: {"Cl-": 1, "F-": 0.5, "O3S-": 0.1, "HO4S-": 0.05, "O2P-": 0.05, "O3P-": 0.05, "H-": 3},
}


@dataclass(frozen=True)
class _Molecule:
    """The atoms other than hydrogen."""

    element: list[str]
    hydrogens: list[int]
    neighbours: list[list[int]]


def draw_surface(surface: Surface, charge: int, rng: np.random.Generator) -> Yields:
    """One to three organics, an alloy under a film of hydrocarbons, or both; and some salt."""
    names = rng.choice(list(STRUCTURES), rng.integers(1, 4), replace=False)
    organic = blend(*((fragments(STRUCTURES[n], charge, rng), rng.lognormal()) for n in names))
    metal = alloy_ions(ALLOYS[rng.integers(len(ALLOYS))], charge, rng)
    film = fragments(STRUCTURES["polypropylene"], charge, rng)
    salt = {ion: share * rng.lognormal(0, 1.5) for ion, share in _SALTS[charge].items()}
    shares = {"organic": (1, 0), "metallic": (0, 1), "mixed": (1, 1)}[surface]
    return blend((organic, shares[0]), (metal, shares[1]), (film, 0.1), (salt, 0.05))


def blend(*parts: tuple[Yields, float]) -> Yields:
    """Each part's ions, scaled so that together they have the given yield."""
    total: Yields = defaultdict(float)
    for ions, weight in parts:
        scale = weight / sum(ions.values())
        for ion, share in ions.items() if weight else ():
            total[ion] += share * scale
    return dict(total)


def fragments(smiles: str, charge: int, rng: np.random.Generator, draws: int = 1200) -> Yields:
    """Connected pieces, mostly small, that gain a hydrogen or lose some. Anions lose more."""
    molecule, ions = _read_smiles(smiles), defaultdict[str, float](float)
    for size in 1 + rng.negative_binomial(2, 0.33 if charge > 0 else 0.45, draws):
        piece = _grow(molecule, size, rng)
        atoms = Counter(molecule.element[atom] for atom in piece)
        affinity = np.prod([_AFFINITY[charge].get(element, 1.0) for element in atoms])
        had = sum(molecule.hydrogens[atom] for atom in piece)
        lost = rng.geometric(0.4) - 2 if charge > 0 else rng.binomial(had, rng.beta(0.9, 0.5))
        atoms["H"] = max(had - int(lost), 0)
        electrons = sum(_VALENCE.get(element, 1) * n for element, n in atoms.items()) - charge
        ions[str(Composition(atoms, charge))] += affinity * (0.3 if electrons % 2 else 1)
    return {ion: share**1.5 * rng.lognormal(0, 0.7) for ion, share in ions.items()}


def alloy_ions(alloy: Yields, charge: int, rng: np.random.Generator, draws: int = 1500) -> Yields:
    """Atoms and small clusters of an oxidised surface, with oxygen and hydrogen attached."""
    share = np.array(list(alloy.values())) * rng.lognormal(0, 1, len(alloy))
    oxygen = rng.uniform(0.15, 0.6) if charge > 0 else rng.uniform(1.2, 2.0)
    ions = defaultdict[str, float](float)
    for size in rng.geometric(0.65, draws):
        atoms = Counter(rng.choice(list(alloy), size, p=share / share.sum()).tolist())
        atoms["O"] = int(rng.binomial(2 * size + 1, oxygen / 3))
        atoms["H"] = int(rng.binomial(atoms["O"] + 1, 0.2))
        ions[str(Composition(atoms, charge))] += 1
    ions = defaultdict(float, {ion: n**1.5 * rng.lognormal(0, 0.7) for ion, n in ions.items()})
    if charge < 0:
        whole = sum(ions.values())
        ions.update({"O-": 3 * whole, "HO-": 2 * whole, "O2-": 0.05 * whole})
    return dict(ions)


def _grow(molecule: _Molecule, size: int, rng: np.random.Generator) -> set[int]:
    piece = {int(rng.integers(len(molecule.element)))}
    for chance in rng.random(size - 1):
        rim = [other for atom in piece for other in molecule.neighbours[atom] if other not in piece]
        if rim:
            piece.add(rim[int(chance * len(rim))])
    return piece


def _read_smiles(smiles: str) -> _Molecule:
    element: list[str] = []
    bonds, branches, rings = [], [], dict[str, int]()
    last, order = -1, 1
    for token in re.findall(r"Si|Cl|[A-Z=#()\d]", smiles):
        if token in "=#":
            order = 2 if token == "=" else 3
        elif token == "(":
            branches.append(last)
        elif token == ")":
            last = branches.pop()
        elif token in rings:
            bonds.append((rings.pop(token), last, 1))
        elif token.isdigit():
            rings[token] = last
        else:
            bonds += [(last, len(element), order)] * (last >= 0)
            last, order = len(element), 1
            element.append(token)
    free, neighbours = [_VALENCE[each] for each in element], [list[int]() for _ in element]
    for one, other, order in bonds:
        for atom, partner in ((one, other), (other, one)):
            free[atom] -= order
            neighbours[atom].append(partner)
    return _Molecule(element, [max(count, 0) for count in free], neighbours)
