"""The ``thbm`` command."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from functools import partial

from thbm._base.blocks import printable
from thbm._base.errors import InputError, spelt
from thbm._base.optional import MissingExtra
from thbm._base.version import __version__
from thbm._cli import estimating, inspecting, reporting, studying, supposing, validating
from thbm._cli.console import console, write_output
from thbm._cli.parser import Parser
from thbm._cli.shell import expand_wildcards
from thbm._cli.spelling import as_flag
from thbm._kernels import MissingKernels


def _parser(words: Sequence[str] | None = None) -> argparse.ArgumentParser:
    """Given the words, it saves the time of setting up commands that they do not name."""
    parser = Parser(
        prog="thbm",
        description="Estimate the size of a hidden population from overlapping lists.",
    )
    parser.add_argument("--version", action="version", version=f"thbm {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (estimating, supposing, validating, reporting, studying, inspecting):
        for name, summary, configure in module.COMMANDS:
            command = commands.add_parser(name, help=summary, description=summary)
            command.set_defaults(spell=partial(as_flag, command))
            if words is None or name in words:
                configure(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = argparse.Namespace(words=words, spell=str)
    with console():
        try:
            _parser(words).parse_args(words, arguments)
            expand_wildcards(arguments)
            write_output(f"{arguments.run(arguments)}\n")
        except InputError as error:
            return _fail(spelt(error, arguments.spell), status=2)
        except (MissingExtra, MissingKernels) as error:
            return _fail(str(error), status=2)
        except KeyboardInterrupt:
            print("thbm: interrupted", file=sys.stderr)
            return 130
        except BrokenPipeError:
            # The reader, such as `head`, has all that it wants.
            return 141
        except OSError as error:
            return _fail(str(error), status=1)
        except MemoryError:
            return _fail("out of memory", status=1)
    return 0


def _fail(message: str, status: int) -> int:
    print(f"thbm: error: {printable(message)}", file=sys.stderr)
    return status
