"""Drives mfpandas and racf-generator for peers.rs: peers.py read|generate FILE."""

import sys

COLUMNS = {
    "groups": ("GPBD", "NAME SUPGRP_ID"),
    "users": ("USBD", "NAME DEFGRP_ID SPECIAL"),
    "connectData": ("USCON", "NAME GRP_ID"),
    "userOMVS": ("USOMVS", "NAME UID HOME_PATH"),
    "datasets": ("DSBD", "NAME GENERIC UACC"),
    "datasetAccess": ("DSACC", "NAME AUTH_ID ACCESS"),
    "generals": ("GRBD", "NAME CLASS_NAME INSTALL_DATA SECLABEL"),
    "generalAccess": ("GRACC", "NAME AUTH_ID ACCESS"),
    "generalMembers": ("GRMEM", "NAME MEMBER"),
}


def read(path: str) -> None:
    """Print some columns of each table, as mfpandas reads them."""
    from mfpandas import IRRDBU00

    unload = IRRDBU00(irrdbu00=path)
    unload.parse_t()
    print("errors", len(unload.errors))
    for table, (prefix, names) in COLUMNS.items():
        rows = getattr(unload, table)[[f"{prefix}_{name}" for name in names.split()]]
        print(table, *(",".join(row) for row in rows.to_numpy()))


def generate(path: str) -> None:
    """Write the largest unload that racf-generator makes."""
    from racf_generator import IRRDBU00Generator

    IRRDBU00Generator(seed=42, profile="large").write(path)


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")
    {"read": read, "generate": generate}[sys.argv[1]](sys.argv[2])
