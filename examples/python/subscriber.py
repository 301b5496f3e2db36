"""Prints each batch of a stream once and in order, from ZMQ's live socket and, for what that drops, its replay."""

import sys
from collections.abc import Iterator

import msgspec
import zmq

END = b"\xff" * 8
CONTEXT: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
QUIET_MS = 2000
REPLY_MS = 5000

Batch = tuple[int, bytes]


def replay(endpoint: str, stream: bytes, start: int) -> Iterator[Batch]:
    # A socket for each request, so that no reply to an abandoned one is taken for this one's.
    with CONTEXT.socket(zmq.DEALER) as dealer:
        dealer.linger = 0
        dealer.connect(endpoint)
        dealer.send_multipart([b"", start.to_bytes(8, "big"), stream])
        while dealer.poll(REPLY_MS):
            _, sequence, payload = dealer.recv_multipart()
            if sequence == END:
                return
            yield int.from_bytes(sequence, "big"), payload


def follow(live_endpoint: str, replay_endpoint: str, stream: bytes) -> None:
    live = CONTEXT.socket(zmq.SUB)
    live.subscribe(stream)
    live.connect(live_endpoint)
    expected = 0
    while True:
        # Nothing would show that the last batch was dropped, so a silence prompts a replay too.
        topic, number, payload = live.recv_multipart() if live.poll(QUIET_MS) else (stream, END, b"")
        sequence = int.from_bytes(number, "big")
        if topic != stream:  # ZMQ matches topics by prefix.
            continue
        if sequence == expected:
            expected = take(expected, sequence, payload)
        elif sequence > expected:
            for replayed in replay(replay_endpoint, stream, expected):
                expected = take(expected, *replayed)


def take(expected: int, sequence: int, payload: bytes) -> int:
    if sequence > expected:
        print("lost", expected, "to", sequence - 1)
    print("batch", sequence, "events", len(msgspec.msgpack.decode(payload)[1]), flush=True)
    return sequence + 1


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit("usage: subscriber.py LIVE_ENDPOINT REPLAY_ENDPOINT STREAM")
    follow(sys.argv[1], sys.argv[2], sys.argv[3].encode())
