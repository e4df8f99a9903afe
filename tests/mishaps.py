"""Runs a command line in this process, and brings a mishap on it: ``mishaps.py HOW NUMBER ...``."""

import os
import sys
from itertools import count

from commingle.cli import main

how, number = sys.argv[1], int(sys.argv[2])
renames = count(1)


def interfere(event, arguments):
    if how == "kill" and event == "os.rename" and next(renames) == number:
        os._exit(9)
    if event == "os.rename" and how == "kill-before-manifest" and "revisions" in str(arguments[1]):
        os._exit(9)
    if event == "os.mkdir" and how == "kill-after-manifest" and "published" in str(arguments[0]):
        os._exit(9)
    if event in ("os.link", "os.symlink"):  # as on FAT, and on many network shares
        raise OSError("no links here")


if how == "full":
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (number, number))
sys.addaudithook(interfere)
sys.exit(main(sys.argv[3:]))
