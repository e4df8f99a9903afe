"""The command line. It parses, calls and prints, and loads a library only when it needs one."""

from .app import main

__all__ = ["main"]
