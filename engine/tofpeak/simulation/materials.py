"""A stainless steel and a polyester, with the ions that static SIMS usually shows on them.

The ions and their rough sizes are model-labelled, from general knowledge of such spectra.
"""

from typing import Literal

import numpy as np

from tofpeak.simulation.ions import Yields, blend
from tofpeak.types.formulas import Composition, parse_formula

_IONS = {
    ("steel", 1): """
        Fe:100 Cr:70 Ni:4 Mn:6 Mo:.6 Cu:1 Si:5 Al:3 V:.3 Co:.3 Ti:.2 FeH:14 CrH:7 NiH:.5 SiH:1
        SiOH:2 FeO:1.5 FeOH:7 CrO:5 CrOH:6 MoO:.5 MoO2:.2 FeOH2:.6 CrO2H2:.4 FeO2H2:.3 Fe2:1.5
        Cr2:.3 CrFe:.7 FeNi:.2 Fe2H:.4 Fe2O:1.2 Cr2O:.6 CrFeO:.9 Fe2OH:.7 Fe2O2:.4 Fe2O2H:.8
        Cr2O2:.6 CrFeO2:.6 Cr2O3:.2 Cr2O3H:.2 Fe3O2:.2 Fe3O3:.2 Cr3O4:.1 FeCH3:.6 FeC2H2:.3
        FeC2H4:.4 FeNH3:.5 CrC2H2:.2 CaOH:1 O:.1
    """,
    ("steel", -1): """
        O:100 OH:70 O2:3 FeO:1 FeO2:5 FeO2H:2.5 FeO3:1 FeO3H:1 FeO3H2:.5 CrO:.3 CrO2:4 CrO2H:.8
        CrO3:6 CrO3H:1 CrO4:.3 CrO4H:.6 NiO:.2 NiO2:.4 NiO2H:.3 MnO2:.3 MoO3:.5 MoO4:.2 Fe2O3:.4
        Fe2O3H:.3 Fe2O4:.3 CrFeO4:.5 Cr2O4:.3 Cr2O5:.4 Cr2O6:.1 SiO2:1 SiO3:1 SiO3H:1.2 AlO:.2
        AlO2:.4 Si:.3 P:.1
    """,
    ("polyester", 1): """
        C:3 CH:2 CH2:3 CH3:8 C2H2:5 C2H3:25 C2H5:8 CHO:5 CH3O:2 C3H:3 C3H2:5 C3H3:16 C2H2O:2
        C2H3O:12 C2H4O:6 C2H5O:10 C4H2:16 C4H3:14 C4H4:4 C3HO:3 C4H5:4 C5H2:2 C5H3:5 C5H5:7 C6H2:5
        C6H3:12 C6H4:40 C6H5:30 C6H6:3 C7H5:3 C7H6:2 C7H7:12 C7H4O:100 C7H5O:55 C8H7:3 C7H5O2:10
        C7H6O2:2 C9H7:4 C8H4O2:6 C8H5O2:2 C8H4O3:16 C8H5O3:90 C12H8:3 C13H9:3 C9H7O3:2 C10H7O4:3
        C10H9O4:22 C15H9O3:1.5 C16H13O3:1 C17H11O5:2
    """,
    ("polyester", -1): """
        C:15 CH:45 CH2:8 O:80 OH:50 C2:25 C2H:100 C3:4 C3H:4 C3H2:3 C2O:3 C2HO:30 C2H3O:6 CHO2:10
        C4:6 C4H:30 C4H3:3 C2H3O2:4 C5:2 C5H:3 C4HO:5 C6:2 C6H:10 C6H3:3 C6H4:35 C6H5:10 C6H5O:3
        C8H:2 C7H5O:3 C7H4O2:10 C7H5O2:40 C8H4O4:3 C8H5O4:10 C10H7O4:4 C10H9O5:2
    """,
    ("film", 1): """
        H:20 C:2 CH:2 CH2:4 CH3:15 C2H2:4 C2H3:55 C2H4:7 C2H5:55 C3H2:2 C3H3:35 C3H4:5 C3H5:100
        C3H6:9 C3H7:70 C4H3:4 C4H5:12 C4H6:4 C4H7:55 C4H8:5 C4H9:30 C5H5:4 C5H7:15 C5H9:20 C5H11:7
        C6H5:8 C6H7:6 C6H9:9 C6H11:6 C7H7:9 C7H9:4 C7H11:6 C8H9:3 C9H7:2 C10H8:1.5 CHO:4 CH3O:5
        C2H3O:15 C2H5O:6 C3H3O:5 C3H5O:3 NH4:3 CH4N:4 C2H6N:4 C3H8N:3 C8H5O3:2 Na:60 K:25 Ca:12 Mg:4
    """,
    ("film", -1): """
        H:200 C:25 CH:70 CH2:10 C2:20 C2H:45 C3:2 C3H:2 C3H2:1.5 C4:2 C4H:4 C6H:.7 CN:14 CNO:9
        C2HO:5 CHO2:6 C2H3O2:4 C3H3O2:2 F:25 Cl:35 S:4 SH:2 SO2:2 SO3:5 SO4:2 SO4H:3 PO2:3 PO3:4
        NO2:1.5 NO3:1 Br:.3 C16H31O2:.6 C18H35O2:.4 C12H25SO4:.3
    """,
    ("siloxane", 1): """
        Si:30 SiH:5 SiCH3:18 SiOH:6 SiCH5:5 SiC2H7:7 SiC3H9:100 Si2C4H13O:3 Si2C3H9O2:3 Si2C5H15O:28
        Si3C5H15O3:7 Si3C7H21O2:6 Si4C7H21O4:3
    """,
    ("siloxane", -1): """
        Si:10 SiO2:25 SiO2H:10 SiCH3O:12 SiCH3O2:50 SiC3H9O:10 Si2C3H9O3:14 Si2C5H15O2:4
        Si3C5H15O4:8
    """,
}


def draw_material(
    name: Literal["steel", "polyester"], charge: int, rng: np.random.Generator
) -> Yields:
    """Under the usual contaminants. Each ion's yield varies twofold or so."""
    film = (0.5 if name == "steel" else 0.12) * rng.lognormal(0, 0.7)
    parts = ((name, 1.0), ("film", film), ("siloxane", 0.03))
    return blend(*((usual_yields(part, charge, rng), weight) for part, weight in parts))


def usual_yields(part: str, charge: int, rng: np.random.Generator) -> Yields:
    return {
        str(Composition(parse_formula(formula).atoms, charge)): float(size) * rng.lognormal(0, 0.6)
        for formula, size in (word.split(":") for word in _IONS[part, charge].split())
    }
