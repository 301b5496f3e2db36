"""Runs a released kvstream, and zips the log that it stored together with how it serves that log. See README.md."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
import zipfile
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from record import (
    API,
    PORT_OFFSET,
    call,
    json_util,
    msgpack,
    publish,
    publish_with_a_gap,
    pymongo,
    running,
    stored,
    wait_until,
    write_stored_data,
    zmq,
)

ROOT = API.removesuffix("/api/v1")
KV_STREAMS = ["alpha", "beta", "tenant"]
STREAMS = [*KV_STREAMS, "node", "stale", "expired", "large"]
EXPIRED_BATCHES = 3
BACKWARD_PAGE_RECORDS = 25


def send(path: str, body: bytes | None = None, **headers: str) -> Any:
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    with urllib.request.urlopen(urllib.request.Request(ROOT + path, body, named), timeout=20) as reply:
        return json.loads(reply.read() or "null")


def partition_stats() -> Any:
    return call("GET", "/stats")["partitions"][0]


def wait_until_archived() -> None:
    head = partition_stats()["publisher"]["head_seqno"]
    wait_until(lambda: partition_stats()["replay"]["archived_seqno"] >= head)


def batch(number: int) -> bytes:
    return bytes(msgpack.packb([time.time(), [stored([number], None, [*range(1000 * number, 1000 * number + 4)])]]))


def update(key: str) -> dict[str, Any]:
    return {"type": "BlockUpdateEvent", "mooncake_key": key, "replicas": [{"type": "disk", "location": "/" + key}]}


def listen(subscription: int) -> Any:
    return json.loads(send(f"/listen/{subscription}")["data"])


def subscribe(channel: str, query: str = "") -> int:
    return int(send(f"/subscribe/{channel}?subscriber_id={channel}:listener{query}", b"")["id"])


@dataclass
class Traffic:
    """Publishes, and notes the positions and receipts that a client could have kept."""

    rounds: int = 0
    cursors: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)
    keyed: list[dict[str, Any]] = field(default_factory=list)

    def publish_rounds(self, count: int, cloud_events: bool = True) -> None:
        """Notes the time before the rounds, and a cursor in the middle of the last one."""
        self.times.append(datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ"))
        for _ in range(count):
            self.rounds += 1
            call("POST", "/streams/alpha/events?ack=logged", batch(self.rounds))
            receipt = call("POST", "/streams/beta/events?ack=logged", [update(f"a{self.rounds}"), update("b")])
            call("POST", "/streams/tenant/events?ack=logged", batch(self.rounds))
            if cloud_events:
                send("/publish/node", json.dumps({"data": {"round": self.rounds, "name": "größe"}}).encode())
        self.cursors.append(receipt["cursor"])

    def publish_with_key(self, key: str, stream: str, body: bytes, media: str, ack: str = "stored") -> None:
        time_ms = int(time.time() * 1000)
        receipt = send(f"/api/v1/streams/{stream}/events?ack={ack}", body, Idempotency_Key=key, Content_Type=media)
        request = {"key": key, "stream": stream, "content_type": media, "body": body.hex()}
        self.keyed.append({**request, "time_ms": time_ms, "receipt": receipt})
        self.cursors.append(receipt["cursor"])


def publish_what_expires(traffic: Traffic) -> None:
    traffic.publish_with_key("of-an-expired-batch", "expired", batch(900), "application/msgpack")
    traffic.publish_rounds(EXPIRED_BATCHES)
    wait_until(lambda: all(record["kind"] in ("gap", "system") for record in call("GET", "/events")["records"]))


def publish_the_large_record(traffic: Traffic) -> None:
    traffic.publish_rounds(1)
    publish("large", ["Padding", "x" * (8 << 20) + "end"])
    traffic.cursors.append(publish("large", ["Padding", "small"]))
    wait_until_archived()


def publish_until_the_ring_has_wrapped(traffic: Traffic) -> None:
    manifest = call("GET", "/manifest")
    manifest["uid"] = "2"
    manifest["scopes"].append({"uid": "9", "name": "spare", "collections": [{"uid": "9", "name": "unused"}]})
    call("PUT", "/manifest", manifest)
    traffic.publish_with_key("in-history", "alpha", batch(901), "application/msgpack")
    traffic.publish_with_key("in-json", "beta", json.dumps([update("keyed")]).encode(), "application/json")
    traffic.cursors.append(publish("deleted", stored([1], None, [1, 2, 3, 4])))
    traffic.publish_rounds(4)
    publish("deleted", stored([2], 1, [5, 6, 7, 8]))
    publish_with_a_gap()
    call("DELETE", "/streams/deleted")
    traffic.publish_rounds(10)
    traffic.publish_rounds(12)
    wait_until_archived()


def move_subscribers_part_way() -> str:
    """Returns the cursor that the follower acknowledged. Each listener leaves its last event unacknowledged."""
    for channel in ["node", "beta"]:
        subscription = subscribe(channel, "&from=earliest")
        for _ in range(8):
            listen(subscription)
    query = "stream=alpha&subscriber_id=alpha:follower&from=earliest&follow=true"
    with urllib.request.urlopen(f"{API}/events?{query}", timeout=20) as lines:
        subscription = next(json.loads(line[6:])["id"] for line in lines if line.startswith(b"data: "))
        cursors = (line[4:].strip().decode() for line in lines if line.startswith(b"id: "))
        cursor: str = [next(cursors) for _ in range(8)][-1]
        call("POST", f"/subscriptions/{subscription}/ack", {"cursor": cursor})
    return cursor


def publish_without_history(traffic: Traffic, up: subprocess.Popen[bytes], folder: str) -> dict[str, int]:
    """Pauses `up` so that it cannot restart history, and leaves it stopping. Returns the seqnos that were reached."""
    archived = partition_stats()["replay"]["archived_seqno"]
    history = int(Path(folder, "run", "history-service.pid").read_text())
    up.send_signal(signal.SIGSTOP)
    try:
        os.kill(history, signal.SIGTERM)
        wait_until(lambda: "State:\tZ" in Path(f"/proc/{history}/status").read_text())
        traffic.publish_rounds(2, cloud_events=False)
        traffic.publish_with_key("only-in-the-ring", "tenant", batch(902), "application/msgpack", "logged")
        traffic.publish_rounds(2, cloud_events=False)
        stats = partition_stats()
    finally:
        up.send_signal(signal.SIGTERM)
        up.send_signal(signal.SIGCONT)
    floor, head = stats["publisher"]["ring_floor_seqno"], stats["publisher"]["head_seqno"]
    assert floor < archived == stats["replay"]["archived_seqno"] < head, stats
    return {"ring_floor": floor, "archived": archived, "head": head}


def read_forwards(query: str) -> list[Any]:
    page = send(f"/api/v1/events?limit=10000&{query}")
    records = list(page["records"])
    while page["more"]:
        page = send(f"/api/v1/events?limit=10000&{query}", Last_Event_ID=page["cursor"])
        records += page["records"]
    return records


def read_backwards(query: str, before: str) -> list[Any]:
    records: list[Any] = []
    while True:
        page = send(f"/api/v1/events?limit={BACKWARD_PAGE_RECORDS}&before={before}&{query}")
        records, before = [*page["records"], *records], page["cursor"]
        if not page["more"]:
            return records


def replay(stream: str) -> list[str]:
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.rcvtimeo = 20_000
        dealer.connect(f"tcp://127.0.0.1:{19998 + PORT_OFFSET}")
        dealer.send_multipart([b"", EXPIRED_BATCHES.to_bytes(8, "big"), stream.encode()])
        return [payload.hex() for payload in iter(lambda: dealer.recv_multipart()[-1], b"")]


def remaining_events(channel: str) -> list[Any]:
    subscription = subscribe(channel)
    events = []
    while (event := listen(subscription))["data"] != "BEEP":
        events.append(event)
    return events


def answers(traffic: Traffic, acknowledged: str) -> dict[str, Any]:
    """Each distinct record is kept once, in `records`, and a read lists indexes into that."""
    indexes: dict[str, int] = {}

    def indexed(records: list[Any]) -> list[int]:
        return [indexes.setdefault(json.dumps(record), len(indexes)) for record in records]

    starts = ["earliest", *traffic.cursors, *traffic.times]
    forwards = [("", f"from={start}") for start in starts]
    forwards += [("alpha", f"from={start}") for start in starts[1:]]
    forwards += [(streams, "from=earliest") for streams in [*STREAMS, "alpha,node,stale"]]
    forwards += [("tenant", "collection=search.llama")]
    forwards += [(stream, f"from_sequence={n}") for stream in KV_STREAMS for n in (0, 10, traffic.rounds - 1)]
    backwards = [("", before) for before in ["latest", traffic.cursors[2], traffic.cursors[-2]]]
    backwards += [(stream, "latest") for stream in STREAMS]
    backwards += [("beta", before) for before in traffic.cursors]

    def only(streams: str) -> str:
        return f"stream={streams}" if streams else ""

    return {
        "forwards": [
            {"streams": streams, "query": query, "records": indexed(read_forwards(f"{query}&{only(streams)}"))}
            for streams, query in forwards
        ],
        "backward_page_records": BACKWARD_PAGE_RECORDS,
        "backwards": [
            {"streams": streams, "before": before, "records": indexed(read_backwards(only(streams), before))}
            for streams, before in backwards
        ],
        "follower": indexed(read_forwards(f"stream=alpha&from={acknowledged}")),
        "records": [json.loads(record) for record in indexes],
        "listeners": {channel: remaining_events(channel) for channel in ["node", "beta"]},
        "cloud_events": send("/events?channel=node"),
        "manifest": call("GET", "/manifest"),
        "first_replayed_sequence": EXPIRED_BATCHES,
        "replays": {stream: replay(stream) for stream in KV_STREAMS},
        "next_sequences": {s: call("GET", f"/streams/{s}")["status"]["next_sequence"] for s in KV_STREAMS},
        "keyed": traffic.keyed,
    }


def write_indexes(out: zipfile.ZipFile, mongo: str) -> None:
    database = pymongo.MongoClient(mongo).kvstream
    commands = [
        json_util.dumps({"createIndexes": name, "indexes": list(database[name].list_indexes())}) + "\n"
        for name in sorted(database.list_collection_names())
    ]
    out.writestr("mongodb-indexes.jsonl", "".join(commands))


def main(launcher: str, target: str, mongo: str | None = None) -> None:
    traffic = Traffic()
    archive = zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=9)
    with tempfile.TemporaryDirectory() as folder, archive as out:
        up = [launcher, "up", f"--data={folder}", f"--port-offset={PORT_OFFSET}"]
        up += [f"--mongo={mongo}"] if mongo else []
        with running(
            [*up, "--ring-size=64M"],
            EVENT_HISTORY_TTL_SECONDS="1",
            KVSTREAM_HISTORY_SWEEP_INTERVAL="500ms",
            KVSTREAM_HISTORY_CHECKPOINT_INTERVAL="500ms",
            KVSTREAM_PUBLISHER_CHECKPOINT_INTERVAL="500ms",
        ):
            scope = {"uid": "8", "name": "search", "collections": [{"uid": "8", "name": "llama"}]}
            call("PUT", "/manifest", {"uid": "1", "scopes": [*call("GET", "/manifest")["scopes"], scope]})
            call("PUT", "/streams/tenant", {"collection": "search.llama", "model": "llama"})
            publish_what_expires(traffic)
        with running([*up, "--ring-size=64M"]):
            publish_the_large_record(traffic)
        with running([*up, "--ring-size=8K"], KVSTREAM_HISTORY_SWEEP_INTERVAL="1h") as process:
            publish_until_the_ring_has_wrapped(traffic)
            acknowledged = move_subscribers_part_way()
            seqnos = publish_without_history(traffic, process, folder)
        write_stored_data(out, folder, mongo)
        if mongo:
            write_indexes(out, mongo)
        # The answers come from a run after the copy, since reading them needs history and moves the subscribers.
        with running([*up, "--ring-size=8K"], KVSTREAM_GATEWAY_LISTEN_TIMEOUT="1s"):
            wait_until_archived()
            out.writestr("answers.json", json.dumps({"seqnos": seqnos, **answers(traffic, acknowledged)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
