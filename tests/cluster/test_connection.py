import subprocess
import sys

from tests.support.processes import finish

CTRL_C_AT_BIRTH = """
import multiprocessing, os, signal, sys, time
from jmarain_core.cluster.connection import _children_deaf_to_ctrl_c
child = multiprocessing.get_context("spawn").Process(target=exec, args=(sys.argv[1], {}))
with _children_deaf_to_ctrl_c():
    child.start()
while not os.path.exists("born"):
    time.sleep(0.02)
try:
    os.kill(0, signal.CTRL_C_EVENT) if os.name == "nt" else os.killpg(0, signal.SIGINT)
    time.sleep(60)
except KeyboardInterrupt:
    print("Stopped")
open("pressed", "w").close()
child.join()
sys.exit(child.exitcode)
"""
WORKER = """
import os, time
open("born", "w").close()
while not os.path.exists("pressed"):
    time.sleep(0.02)
"""


def test_ctrl_c_reaches_the_command_and_no_worker_that_is_starting(tmp_path):
    apart = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}  # a console of its own
    done = finish(sys.executable, "-c", CTRL_C_AT_BIRTH, WORKER, cwd=tmp_path, **apart)
    assert (done.returncode, done.stdout, done.stderr) == (0, "Stopped\n", "")
