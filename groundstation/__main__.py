"""Where the `groundstation` command starts."""

import signal


def run() -> None:
    # Before the command has set its own handlers, and after, Ctrl-C has nothing to unwind.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from groundstation.cli import main

    main()


if __name__ == "__main__":
    run()
