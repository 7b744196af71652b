"""The `hkdask` command."""

import gc
import io
import logging
import os
import signal
import sys
import warnings
from typing import Any, NoReturn

import click

from hkdask._base.errors import HkdaskError
from hkdask._base.text import printable_lines
from hkdask._cli.commands import hkdask
from hkdask._cli.output import FAILED, INTERRUPTED, exit_status, note


def _interrupt(*_: Any) -> NoReturn:
    """Ctrl-C and a batch system's SIGTERM both unwind, so that workers and stores are left in order."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # job scripts pass it on, so it often comes twice
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C means now
    # Dask's event loop complains about whichever call this cuts short.
    warnings.simplefilter("ignore")
    logging.disable()
    raise KeyboardInterrupt


def _report(message: str, stop: BaseException | None) -> None:
    note("\n".join([message, *getattr(stop, "__notes__", [])]))


def _report_usage(error: click.ClickException) -> None:
    """It may quote an argument that a terminal would act on."""
    message = error.format_message()
    if printable_lines(message) != message:
        error = click.UsageError(printable_lines(message), getattr(error, "ctx", None))
    error.show()


class _SafeFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable_lines(super().format(record))


def main() -> NoReturn:
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # it is for debugging one's own code, and none runs here
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, _interrupt)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal's encoding lacks
    gc.set_threshold(100_000)  # importing Numba and Dask makes many objects, and no garbage
    warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
    log = logging.getLogger("hkdask")
    handler = logging.StreamHandler()
    handler.setFormatter(_SafeFormatter())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    status = _run()
    gc.freeze()  # else the interpreter spends half a second on those objects as it exits
    sys.exit(status)


def _run() -> int:
    try:
        return hkdask.main(prog_name="hkdask", standalone_mode=False) or 0
    except click.ClickException as error:
        _report_usage(error)
        return error.exit_code
    except (click.Abort, KeyboardInterrupt) as stop:
        if isinstance(stop.__cause__, EOFError):  # Click takes any such error for the user's Ctrl-D
            raise stop.__cause__ from None
        _report("Interrupted.", stop.__cause__)
        return INTERRUPTED
    except (HkdaskError, OSError) as error:
        _report(f"hkdask: {error}", error)
        return exit_status(error) if isinstance(error, HkdaskError) else FAILED
