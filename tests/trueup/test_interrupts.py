import subprocess
import sys

import pytest

SCRIPT = """
import signal, sys, time
import trueup.cli

class Unlucky:
    def __del__(self):
        signal.raise_signal(signal.{name})

def command(**_):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.{name}, signal.default_int_handler)
    try:
        Unlucky()
        for _ in range(2000):
            time.sleep(0.01)
    except KeyboardInterrupt:
        print("stopped")

trueup.cli.cli = command
trueup.cli.main()
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_that_lands_where_exceptions_are_dropped_still_stops_the_command(name):
    ran = subprocess.run([sys.executable, "-c", SCRIPT.format(name=name)], capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == ("stopped\n", "")
