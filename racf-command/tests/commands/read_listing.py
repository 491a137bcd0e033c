"""Reads a listing from standard input with pyracf's parser, and prints its profiles as JSON.

usage: read_listing.py COMMAND
"""

import json
import sys

import pyracf

PARSERS = {
    "LISTUSER": (pyracf.UserAdmin, "user"),
    "LISTGRP": (pyracf.GroupAdmin, "group"),
    "LISTDSD": (pyracf.DataSetAdmin, "dataSet"),
    "RLIST": (pyracf.ResourceAdmin, "resource"),
    "SETROPTS": (pyracf.SetroptsAdmin, "systemSettings"),
}

admin, kind = PARSERS[sys.argv[1]]
# On z/OS, pyracf gets these lines from IRRSMO00 and hands them to the same method.
command = {"messages": sys.stdin.read().splitlines()}
admin()._format_profile(
    {"securityResult": {kind: {"name": "*", "commands": [command]}}}
)
json.dump(command["profiles"], sys.stdout)
