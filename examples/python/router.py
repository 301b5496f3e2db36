"""Knows what every stream holds, and says where each line of token ids on its input should go."""

import os
import sys
import threading
import time
from collections import Counter, defaultdict

import grpc
from kvstream.v1 import events_pb2, kvstream_pb2, kvstream_pb2_grpc, state_pb2

TOKEN = os.environ.get("KVSTREAM_TOKEN")
METADATA = (("authorization", f"Bearer {TOKEN}"),) if TOKEN else ()
PASSING = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.RESOURCE_EXHAUSTED)


class Router:
    def __init__(self, address: str, model: str) -> None:
        options = [("grpc.max_receive_message_length", 64 << 20), ("grpc.max_reconnect_backoff_ms", 1000)]
        self.service = kvstream_pb2_grpc.KvStreamStub(grpc.insecure_channel(address, options))
        self.model = model
        self.held: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.cursor = ""

    def watch(self) -> None:
        while True:
            try:
                self.follow()
            except grpc.RpcError as error:
                if error.code() not in PASSING:
                    raise
                time.sleep(0.2)

    def follow(self) -> None:
        # A snapshot has no cursor before its bookmark, so one that was cut off starts again.
        if not self.cursor:
            self.held.clear()
        request = kvstream_pb2.ReadRequest(models=[self.model], **{"from": self.cursor or "snapshot"})  # type: ignore[arg-type]
        for message in self.service.Follow(request, metadata=METADATA):
            for record in message.records:
                if record.WhichOneof("kind") in ("gap", "reset"):
                    self.cursor = ""
                    return
                if record.HasField("batch"):
                    held = self.held[record.batch.stream]
                    for event in record.batch.events:
                        apply(event, held)
                    print("holds", record.batch.stream, len(held), flush=True)
            self.cursor = message.cursor

    def route(self, tokens: list[int]) -> str:
        request = state_pb2.MatchRequest(model=self.model, token_ids=tokens, min_cursor=self.cursor, limit=1)
        matches = self.service.Match(request, metadata=METADATA, timeout=10).matches
        return f"{matches[0].stream} {matches[0].tokens}" if matches else "anywhere"


def apply(event: events_pb2.Event, held: Counter[str]) -> None:
    """Counts the stores of each block, whatever its tier."""
    match event.WhichOneof("body"):
        case "block_stored":
            held.update(map(str, event.block_stored.block_hashes))
        case "block_removed":
            held -= Counter(map(str, event.block_removed.block_hashes))
        case "block_store":
            held[event.block_store.mooncake_key] = 1
        case "block_update" if event.block_update.replicas:
            held[event.block_update.mooncake_key] = 1
        case "block_update":
            del held[event.block_update.mooncake_key]
        case "all_blocks_cleared" | "remove_all":
            held.clear()


def route_input(router: Router) -> None:
    for line in sys.stdin:
        print("route", router.route([int(token) for token in line.split()]), flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: router.py HOST:PORT MODEL")
    router = Router(sys.argv[1], sys.argv[2])
    threading.Thread(target=route_input, args=(router,), daemon=True).start()
    router.watch()
