"""The `permest` command."""

import signal
import sys

from . import _core


def main() -> None:
    # The command handles Ctrl-C itself, where it has something to save.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.command(["permest", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
