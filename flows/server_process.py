"""The process of a Prefect server that we start: `python -m layercap.flows.server_process HOST PORT KIND`.

It ends when its standard input closes, which happens however its parent ends, `kill -9` included.
"""

import os
import sys
import threading
import time

_SECONDS_TO_STOP = 5


def main(host: str, port: str, kind: str) -> None:
    stopping = threading.Event()

    def follow_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        stopping.set()
        time.sleep(_SECONDS_TO_STOP)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def on_tick(self, counter: int) -> bool:
            return stopping.is_set() or await super().on_tick(counter)

    app = create_app(ephemeral=kind == "temporary", final=True)
    Server(uvicorn.Config(app, host, int(port), log_level="error", timeout_graceful_shutdown=1)).run()
    # The database is closed by now, and tearing down the interpreter would take another second.
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
