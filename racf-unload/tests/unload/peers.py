"""Drives mfpandas and racf-generator for peers.rs: peers.py read|generate|columns FILE."""

import json
import sys
from importlib.resources import files
from pathlib import Path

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


def columns(path: str) -> None:
    """Cut a Latin-1 unload at IBM's byte offsets, and print each record that does not fit them."""
    layouts = json.loads(
        files("mfpandas").joinpath("irrdbu00-offsets.json").read_bytes()
    )
    offsets = {layout["record-type"]: layout["offsets"] for layout in layouts.values()}
    records = Path(path).read_bytes().splitlines()
    for record in records:
        rest = bytearray(record)
        for field in offsets[record[:4].decode()]:
            start, end = int(field["start"]) - 1, int(field["end"])
            value = record[start:end]
            if value.startswith(b" ") and value.strip():
                print("starts late:", field["field-name"], value)
            rest[start:end] = b" " * len(value)
        if rest.strip():
            print("outside every field:", record[:4], bytes(rest.strip()))
    print("record types", len({record[:4] for record in records}))


def generate(path: str) -> None:
    """Write the largest unload that racf-generator makes."""
    from racf_generator import IRRDBU00Generator

    IRRDBU00Generator(seed=42, profile="large").write(path)


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")
    {"read": read, "generate": generate, "columns": columns}[sys.argv[1]](sys.argv[2])
