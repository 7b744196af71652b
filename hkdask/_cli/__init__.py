"""The `hkdask` command."""

import signal
import sys
from typing import Any, NoReturn

import click

from hkdask._cli.commands import hkdask
from hkdask._cli.output import FAILED, INTERRUPTED, exit_status, note
from hkdask._errors import HkdaskError


def _interrupt(*_: Any) -> NoReturn:
    """Ctrl-C and a batch system's SIGTERM both unwind, so that workers and stores are left in order."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # job scripts pass it on, so it often comes twice
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C means now
    raise KeyboardInterrupt


def main() -> NoReturn:
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, _interrupt)
    try:
        status = hkdask.main(prog_name="hkdask", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        status = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        note("Interrupted.")
        status = INTERRUPTED
    except HkdaskError as error:
        note(f"hkdask: {error}")
        status = exit_status(error)
    except OSError as error:
        note(f"hkdask: {error}")
        status = FAILED
    sys.exit(status)
