"""The start of a local solver process: `python -m service.execution SERVER_PID SOCKET`.

A worker must never outlive its server, even one that is killed while the worker starts. So the
process ties its life to the server's first, and only then does the slow imports.
"""

import ctypes
import os
import signal
import sys
import threading
import time

from service.host.machine import loading_for_good

_PR_SET_PDEATHSIG = 1


def _exit_with(server: int) -> None:
    while os.getppid() == server:
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    # Ctrl-C and service managers signal every process. The server decides when workers end.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    # The thread works on any system. Linux's signal also works while compiled code holds the GIL.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_with, args=(int(sys.argv[1]),), daemon=True).start()

    with loading_for_good():
        from service.execution.worker import main

    main(int(sys.argv[2]))
