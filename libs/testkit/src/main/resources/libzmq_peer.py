"""Lets a Java test work libzmq sockets: one JSON command a line in, one JSON answer a line out. Bytes are base64."""

import base64
import collections
import json
import sys
import threading
import time
from typing import Any

import zmq

END = b"\xff" * 8
context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
context.set(zmq.MAX_SOCKETS, 4096)


def number(sequence: int) -> bytes:
    return sequence.to_bytes(8, "big")


def open_socket(kind: int) -> zmq.Socket[bytes]:
    socket = context.socket(kind)
    socket.setsockopt(zmq.LINGER, 0)
    return socket


def bind(socket: zmq.Socket[bytes], endpoint: str) -> str:
    """Binds, allowing for a socket that was closed at the same address a moment ago."""
    deadline = time.monotonic() + 5
    while True:
        try:
            socket.bind(endpoint)
            return socket.getsockopt_string(zmq.LAST_ENDPOINT)
        except zmq.ZMQError as error:
            if error.errno != zmq.EADDRINUSE or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


class ReplaySocket:
    """An engine's replay socket, with its short buffer and, on request, its habit of dropping replies."""

    def __init__(self, endpoint: str, dialect: str, capacity: int, replies_per_request: int) -> None:
        self.socket = open_socket(zmq.ROUTER)
        self.socket.setsockopt(zmq.SNDHWM, 0)
        self.endpoint = bind(self.socket, endpoint)
        self.dialect = dialect
        self.replies_per_request = replies_per_request
        self.buffer: collections.deque[tuple[int, bytes]] = collections.deque(maxlen=capacity)
        self.paused = False
        self.closed = False
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()

    def serve(self) -> None:
        while not self.closed:
            if self.paused:
                time.sleep(0.01)
            elif self.socket.poll(20) and not self.paused:
                peer, _, start = self.socket.recv_multipart()
                self.answer(peer, int.from_bytes(start, "big"))
        self.socket.close()

    def answer(self, peer: bytes, start: int) -> None:
        topic = [b"topic"] if self.dialect == "topic" else []
        wanted = [batch for batch in self.buffer.copy() if batch[0] >= start]
        for sequence, payload in wanted[: self.replies_per_request]:
            self.socket.send_multipart([peer, b"", *topic, number(sequence), payload])
        end = {"classic": [END, b""], "topic": [b"", END, b""], "payload-marker": [b"", END]}[self.dialect]
        self.socket.send_multipart([peer, b"", *end])

    def close(self) -> None:
        self.closed = True
        self.thread.join()


class Peer:
    """Each public method is a command."""

    def __init__(self) -> None:
        self.sockets: dict[int, zmq.Socket[bytes]] = {}
        self.replays: dict[int, ReplaySocket] = {}

    def open(self, handle: int, kind: str, options: dict[str, int]) -> None:
        self.sockets[handle] = open_socket(getattr(zmq, kind))
        for name, value in options.items():
            self.sockets[handle].setsockopt(getattr(zmq, name), value)

    def bind(self, handle: int, endpoint: str) -> str:
        return bind(self.sockets[handle], endpoint)

    def connect(self, handle: int, endpoint: str) -> None:
        self.sockets[handle].connect(endpoint)

    def subscribe(self, handle: int, topic: str) -> None:
        self.sockets[handle].subscribe(topic)

    def send(self, handle: int, frames: list[str]) -> None:
        self.sockets[handle].send_multipart([base64.b64decode(frame) for frame in frames])

    def receive(self, handle: int, most: int, wait_ms: int) -> list[list[str]]:
        """Waits for the first message, and adds those that are there already."""
        socket = self.sockets[handle]
        messages: list[list[str]] = []
        while len(messages) < most and socket.poll(0 if messages else wait_ms):
            messages.append([base64.b64encode(frame).decode() for frame in socket.recv_multipart()])
        return messages

    def open_replay(self, handle: int, endpoint: str, dialect: str, capacity: int, replies_per_request: int) -> str:
        self.replays[handle] = ReplaySocket(endpoint, dialect, capacity, replies_per_request)
        return self.replays[handle].endpoint

    def buffer(self, handle: int, sequence: int, payload: str) -> None:
        self.replays[handle].buffer.append((sequence, base64.b64decode(payload)))

    def pause(self, handle: int, paused: bool) -> None:
        self.replays[handle].paused = paused

    def close(self, handle: int) -> None:
        if handle in self.sockets:
            self.sockets.pop(handle).close()
        if handle in self.replays:
            self.replays.pop(handle).close()


def main() -> None:
    peer = Peer()
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        answer: dict[str, Any]
        try:
            answer = {"value": getattr(peer, name)(*arguments)}
        except zmq.ZMQError as error:
            answer = {"error": str(error)}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
