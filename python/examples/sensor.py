"""Three thermometers learn their mean temperature while it changes.

In a deployment each Sensor runs on its own machine, and the coordinator anywhere. Here they share one, and the
coordinator's built-in server.
"""

import contextlib
import logging
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import starling

logging.getLogger("starling").setLevel(logging.ERROR)  # the sensors would warn while the server starts

with socket.socket() as probe:
    probe.bind(("127.0.0.1", 0))
    address = f"127.0.0.1:{probe.getsockname()[1]}"

rooms = {"door": 18.0, "hall": 20.0, "desk": 25.0}
with ThreadPoolExecutor() as background, contextlib.ExitStack() as stack:
    background.submit(
        starling.run, name="house", graph=[("door", "hall"), ("hall", "desk")],
        problem={"kind": "average", "private": True}, network={"period": "5ms"}, stop={"max_rounds": 1000},
        wait=True, options={"listen": address}, report=False)
    sensors = {room: stack.enter_context(starling.Sensor(room, run="house", nats=f"nats://{address}"))
               for room in rooms}
    for warming in (0.0, 3.0):
        for room, temperature in rooms.items():
            sensors[room].send(temperature + warming)
        sensors["door"].wait(timeout=30)
        time.sleep(1)
        estimate = sensors["door"].wait(timeout=30)
        if estimate is None:
            raise SystemExit("the run has ended")
        print(f"after round {estimate.round} the door puts the mean at {estimate.x[0]:.2f}")
    for _ in sensors["door"]:  # until the run's last round
        pass
