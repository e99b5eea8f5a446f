"""List the rules, each with its severity and the clause that it comes from."""

import argparse

from analyzer.errors import UsageError
from dissectors import registry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "word", nargs="?", default="", help="only the rules with this in their id, with their advice"
    )


def run(arguments: argparse.Namespace) -> int:
    found = [rule for name, rule in registry.rules().items() if arguments.word.lower() in name]
    if not found:
        raise UsageError(f"no rule has {arguments.word!r} in its id")
    for rule in found:
        print(f"{rule.id:<28} {rule.severity:<8} {rule.title}{f' ({rule.clause})' if rule.clause else ''}")
        if arguments.word:
            print(f"{'':<37} {rule.advice}")
    return 0
