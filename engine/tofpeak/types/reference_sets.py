"""Named sets of calibration ions: formulas, or for proteins the average m/z."""

from typing import Literal, TypeAlias

SetName: TypeAlias = Literal[
    "sims-positive",
    "sims-negative",
    "peptide-standard",
    "protein-standard",
    "bacterial-standard",
    "trypsin-autolysis",
]

REFERENCE_SETS: dict[SetName, tuple[str | float, ...]] = {
    # No atoms: they leave the surface faster than molecules, and so appear too light.
    "sims-positive": (
        *("CH3+", "C2H3+", "C2H5+", "C3H3+", "C3H5+", "C3H7+", "C4H3+", "C4H5+", "C4H7+"),
        *("C5H7+", "C6H5+", "C7H7+"),
    ),
    "sims-negative": ("CH-", "CH2-", "HO-", "C2-", "C2H-", "C3-", "C3H-", "C4-", "C4H-", "C6H-"),
    "peptide-standard": (
        "C35H53N10O9+",  # bradykinin 1-7
        "C44H62N11O10+",  # des-Arg1-bradykinin
        "C50H72N13O12+",  # angiotensin II
        "C46H66N15O12S2+",  # Arg8-vasopressin
        "C62H90N17O14+",  # angiotensin I
        "C63H99N18O13S+",  # substance P
        "C66H96N19O26+",  # Glu1-fibrinopeptide B
        "C71H111N24O18S+",  # bombesin
        "C76H105N18O19S2+",  # somatostatin 14
        "C78H122N21O20+",  # neurotensin
        "C85H124N21O20+",  # renin substrate, porcine
        "C95H146N29O23S+",  # ACTH 1-17
        "C99H156N31O23+",  # dynorphin A
        "C112H166N27O36+",  # ACTH 18-39
        "C136H211N40O31S+",  # ACTH 1-24
        "C137H208N41O39S3+",  # somatostatin 28
        "C157H233N40O47S2+",  # insulin B chain, bovine, oxidised
        "C167H258N47O46+",  # ACTH 7-38
        "C254H378N65O75S6+",  # insulin, bovine
        "C257H384N65O77S6+",  # insulin, human
        7034.6,  # hirudin, recombinant
    ),
    "protein-standard": (
        5734.51,  # insulin, bovine
        6180.99,  # cytochrome c, equine, 2+
        7034.6,  # hirudin, recombinant
        8476.65,  # apomyoglobin, equine, 2+
        8565.76,  # ubiquitin
        12231.9,  # cytochrome c, bovine
        12360.97,  # cytochrome c, equine
        16952.30,  # apomyoglobin, equine
        23982.0,  # trypsinogen, bovine
        29024.7,  # carbonic anhydrase, bovine
        33216.0,  # serum albumin, bovine, 2+
        44613.0,  # protein A
        46672.0,  # enolase, yeast
        66431.0,  # serum albumin, bovine
    ),
    "bacterial-standard": (
        3637.8,  # E. coli ribosomal protein L29, 2+
        4365.3,  # L36
        5096.8,  # S22
        5381.4,  # L34
        6255.4,  # L33, methylated
        7274.5,  # L29
        10300.1,  # S19
        13683.2,  # ribonuclease A, bovine
        16952.3,  # apomyoglobin, equine
    ),
    "trypsin-autolysis": (
        "C37H68N11O11+",  # VATVSLPR, porcine like the rest
        "C43H77N14O16+",  # LSSPATLNSR
        "C96H152N27O33+",  # LGEHNIDVLEGNEQFINAAK
        "C101H164N27O31S+",  # IITHPNFNGNTLDNDIMLIK
        "C101H164N27O32S+",  # the same, oxidised
    ),
}
