"""The one entry point: arguments -> settings -> level -> exit code."""

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

if __name__ == "__main__" and sys.path[0] == str(Path(__file__).resolve().parent):
    # Run as a script, the package's own folders would pass for top-level modules.
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from bids_fcnet.boutiques import descriptor_text
from bids_fcnet.commandline import parse_arguments, setting_flags
from bids_fcnet.environment import prepare_environment
from bids_fcnet.errors import IO_ERROR_EXIT_CODE, FcnetError
from bids_fcnet.execution.stopping import Stopped, stopping_on


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line with these arguments, and return its exit code."""
    try:
        arguments = parse_arguments(argv)
        if arguments.bids_exec_spec:
            sys.stdout.write(descriptor_text())
            return 0
        prepare_environment()
        with stopping_on(signal.SIGINT, signal.SIGTERM):
            return _run(arguments)
    except FcnetError as error:
        return _end(f"error: {error}", error.exit_code)
    except BrokenPipeError:
        # As after `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        return _end(f"error: {error}. Check the disk and its quota.", IO_ERROR_EXIT_CODE)
    except KeyboardInterrupt as stop:
        code = 128 + (stop.args[0] if isinstance(stop, Stopped) else signal.SIGINT)
        return _end("stopped. The same command will finish the job.", code)


def _run(arguments: Namespace) -> int:
    # Imported late: after the environment is ready, and not at all for --help.
    from bids_fcnet.execution.progress import showing_log
    from bids_fcnet.workflows.levels import run_level, study_from

    with showing_log(arguments.verbose > 0):
        if arguments.demo:
            from bids_fcnet.workflows.demo import run_demo

            return run_demo(arguments, setting_flags(arguments))
        return run_level(arguments.analysis_level, study_from(arguments, setting_flags(arguments)))


def _end(message: str, code: int) -> int:
    with suppress(OSError):
        sys.stderr.write(f"bids_fcnet: {message}\n")
    return code


if __name__ == "__main__":
    raise SystemExit(main())
