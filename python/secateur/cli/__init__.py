"""The command line."""

from __future__ import annotations

import io
import os
import sys
import warnings

import click

from secateur import __version__
from secateur._base.errors import Error, FormatError, LimitError, ModelError
from secateur._base.outcome import printable
from secateur.cli._minizinc import minizinc
from secateur.cli._solve import solve

__all__: list[str] = []

INTERNAL_ERROR, BAD_INPUT, INTERRUPTED = 1, 2, 130


@click.group(commands=[solve, minizinc], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="secateur")
def secateur() -> None:
    """An anytime constraint solver."""


def main(arguments: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe on Windows has a legacy code page, which a user's names may not fit.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            status: int | None = secateur.main(arguments, prog_name="secateur", standalone_mode=False)
        sys.stdout.flush()
        return status or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_INPUT
    except click.ClickException as error:
        return _fail(error.format_message(), BAD_INPUT)
    except (FormatError, LimitError, ModelError) as error:
        return _fail(str(error), BAD_INPUT)
    except Error as error:
        return _fail(str(error), INTERNAL_ERROR)
    except MemoryError:
        return _fail("the problem does not fit into memory", BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _tell(message: str) -> None:
    print(f"secateur: {printable(message)}", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    _tell(message)
    return status
