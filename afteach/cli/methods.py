"""`afteach methods`: the methods and their parameters."""

import argparse

from afteach.cli.options import describe, flag
from afteach.extraction import find_method, methods


def add_options(parser: argparse.ArgumentParser, words: list[str]) -> None:
    """Declare what the command takes."""
    parser.add_argument("names", nargs="*", metavar="METHOD", help="only these")


def run(arguments: argparse.Namespace) -> int:
    """The command."""
    for method in [find_method(name) for name in arguments.names or methods()]:
        leads = max(method.min_leads, 1 + ("reference" in method.inputs))
        needs = f", {leads} leads or more" if leads > 1 else ""
        print(f"{method.name} (lesson {method.lesson:02}{needs}): {method.summary}")
        for parameter in method.parameters.values():
            print(f"    {flag(parameter):20} {describe(parameter)}")
    return 0
