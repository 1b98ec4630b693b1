"""The start of a local solver process: `python -m service.execution SERVER_PID SOCKET`.

The process ties its life to the server's before the slow imports.
"""

import ctypes
import os
import signal
import sys
import threading
import time

_PR_SET_PDEATHSIG = 1


def _exit_with(server: int) -> None:
    while os.getppid() == server:
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    # Ctrl-C and service managers signal every process. The server decides when workers end.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if sys.platform == "linux":  # works even while compiled code holds the GIL
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_with, args=(int(sys.argv[1]),), daemon=True).start()

    from service.execution.worker import main

    main(int(sys.argv[2]))
