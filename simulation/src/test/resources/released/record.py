"""Runs a released kvstream on a little traffic, and zips what it stored together with its answers. See README.md."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

# These are not among the project's requirements, so the type checker must not look for them.
msgpack, zmq, pymongo, json_util = map(import_module, ["msgpack", "zmq", "pymongo", "bson.json_util"])

PORT_OFFSET = 3100
API = f"http://127.0.0.1:{8080 + PORT_OFFSET}/api/v1"
STREAMS = ["tiers", "salted", "binary", "mooncake", "objects", "stale", "evicted", "late"]
A, B, C, D = ([*range(first, first + 4)] for first in (1, 5, 9, 13))
CHAINS = 12


def call(method: str, path: str, body: Any = None) -> Any:
    packed = isinstance(body, bytes)
    data = body if packed or body is None else json.dumps(body).encode()
    headers = {"Content-Type": "application/msgpack" if packed else "application/json"}
    with urllib.request.urlopen(urllib.request.Request(API + path, data, headers, method=method), timeout=20) as reply:
        return json.loads(reply.read() or "null")


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        try:
            if condition():
                return
        except OSError:
            pass
        time.sleep(0.2)
    raise TimeoutError(condition)


def publish(stream: str, *events: Any, rank: int | None = None) -> str:
    batch = [time.time(), events] + ([] if rank is None else [rank])
    return str(call("POST", f"/streams/{stream}/events", msgpack.packb(batch))["cursor"])


def stored(hashes: list[Any], parent: Any, tokens: list[int], medium: str = "GPU", **more: Any) -> dict[str, Any]:
    fields = {"block_hashes": hashes, "parent_block_hash": parent, "token_ids": tokens, "block_size": 4}
    return {"type": "BlockStored", **fields, "medium": medium, **more}


def removed(hashes: list[Any], medium: str = "GPU") -> dict[str, Any]:
    return {"type": "BlockRemoved", "block_hashes": hashes, "medium": medium}


def key(name: str, replicas: list[list[str]], block: str, parent: str, tokens: list[int]) -> list[Any]:
    return ["BlockStoreEvent", name, replicas, "qwen", 4, block, parent, tokens]


def stored_object(name: str, block: int, parent: int | None, tokens: list[int], medium: str) -> dict[str, Any]:
    fields = {"seq_hashes": [block], "parent_hash": parent, "token_ids": tokens, "medium": medium}
    return {"event_type": "stored", "object_key": name, **fields}


def digest(number: int) -> bytes:
    return bytes([number]) * 32


def chain(number: int) -> list[int]:
    return [*range(1000 * (number + 1), 1000 * (number + 1) + 80)]


def publish_with_a_gap() -> None:
    with zmq.Context() as context, context.socket(zmq.XPUB) as engine:
        port = engine.bind_to_random_port("tcp://127.0.0.1")
        call("PUT", "/streams/stale", {"model": "llama", "source": {"endpoint": f"tcp://127.0.0.1:{port}"}})
        engine.recv()
        for sequence, event in [(0, stored([1], None, A)), (2, stored([2], 1, B))]:
            engine.send_multipart([b"", sequence.to_bytes(8, "big"), msgpack.packb([time.time(), [event]])])
        wait_until(lambda: call("GET", "/streams/stale")["status"]["next_sequence"] == 2)
        call("PUT", "/streams/stale", {"model": "llama"})


def publish_before_the_checkpoint() -> None:
    for stream in ["tiers", "salted", "binary", "objects", "evicted"]:
        call("PUT", f"/streams/{stream}", {"model": "big" if stream == "evicted" else "llama"})
    publish("tiers", stored([1, 2, 3], None, A + B + C), stored([1, 2], None, [], "CPU"), stored([3], 2, C))
    publish("salted", stored([1, 2], None, A + B, cache_salt="pepper"), stored([7], None, A, lora_name="sql"))
    publish("binary", ["BlockStored", [digest(1), digest(2)], None, A + B, 4, None, "GPU"], rank=3)
    publish(
        "mooncake",
        key("k1", [["memory", "tcp://node-1"], ["disk", "/cache/k1"]], "h1", "", A),
        key("k2", [["memory", "tcp://node-2"]], "h2", "h1", B),
        key("gone", [["memory", "tcp://node-2"]], "h9", "", D),
        ["BlockStoreEvent", "bare", [["memory", "tcp://node-3"]]],
    )
    publish("objects", stored_object("o1", 1, None, A, "cpu"), stored_object("o2", 2, 1, B, "cpu"))
    publish("objects", stored_object("o1", 1, None, A, "disk"))
    publish_with_a_gap()
    for number in range(CHAINS):
        publish("evicted", stored([*range(100 * number + 1, 100 * number + 21)], None, chain(number)))


def publish_after_the_checkpoint() -> str:
    publish("tiers", removed([3]), stored([4], 3, D), removed([2], "CPU"))
    publish("binary", ["BlockStored", [digest(3)], digest(2), C, 4, None, "GPU"], rank=3)
    publish("mooncake", ["BlockUpdateEvent", "gone", []], ["BlockUpdateEvent", "k2", [["disk", "/cache/k2"]]])
    publish("objects", stored_object("o3", 3, 2, C, "disk"))
    call("PUT", "/streams/late", {"model": "llama"})
    return publish("late", stored([1], None, A))


def answers(cursor: str) -> dict[str, Any]:
    prompts: list[dict[str, Any]] = [
        {"model": "llama", "token_ids": A + B + C + D},
        {"model": "llama", "token_ids": A + C},
        {"model": "llama", "token_ids": A + B + C, "cache_salt": "pepper"},
        {"model": "llama", "token_ids": A + B, "lora": "sql"},
        {"model": "qwen", "token_ids": A + B + C},
        {"model": "qwen", "token_ids": D},
        *({"model": "big", "token_ids": chain(number)} for number in (0, CHAINS - 1)),
    ]
    keys = {}
    for name in ["k1", "k2", "bare", "gone"]:
        try:
            keys[name] = call("GET", f"/keys/{name}")["streams"]
        except urllib.error.HTTPError as error:
            assert error.code == 404
            keys[name] = []
    return {
        "matches": [{"request": p, "response": call("POST", "/match", {**p, "min_cursor": cursor})} for p in prompts],
        "keys": keys,
        "snapshots": {name: call("GET", f"/streams/{name}/snapshot") for name in STREAMS},
        "statuses": {name: call("GET", f"/streams/{name}")["status"] for name in STREAMS},
    }


@contextmanager
def running(command: list[str], **settings: str) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(command, env={**os.environ, "KVSTREAM_SKIP_BUILD": "1", **settings})
    try:
        wait_until(lambda: call("GET", "/streams") and call("POST", "/match", {"token_ids": A}))
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        process.wait()


def write_stored_data(out: zipfile.ZipFile, folder: str, mongo: str | None) -> None:
    for name in ["events.ring", "state.checkpoint", "archive.mark"]:
        out.write(Path(folder, "partition-0", name), f"partition-0/{name}")
    if mongo:
        database = pymongo.MongoClient(mongo).kvstream
        for name in sorted(database.list_collection_names()):
            options = json_util.CANONICAL_JSON_OPTIONS
            lines = [json_util.dumps(document, json_options=options) + "\n" for document in database[name].find()]
            out.writestr(f"mongodb/{name}.jsonl", "".join(lines))
    else:
        out.write(Path(folder, "history", "history.mv"), "history.mv")


def main(launcher: str, target: str, mongo: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as out:
        up = [launcher, "up", f"--data={folder}", "--ring-size=8K", f"--port-offset={PORT_OFFSET}"]
        up += [f"--mongo={mongo}"] if mongo else []
        with running(
            up,
            EVENT_HISTORY_TTL_SECONDS="1",
            KVSTREAM_HISTORY_SWEEP_INTERVAL="500ms",
            KVSTREAM_HISTORY_CHECKPOINT_INTERVAL="500ms",
            KVSTREAM_HISTORY_STATE_SIZE="24K",
            KVSTREAM_PUBLISHER_CHECKPOINT_INTERVAL="500ms",
        ):
            publish_before_the_checkpoint()
            wait_until(lambda: all(record["kind"] == "gap" for record in call("GET", "/events")["records"]))
        with running(up, KVSTREAM_HISTORY_CHECKPOINT_INTERVAL="1h"):
            out.writestr("answers.json", json.dumps(answers(publish_after_the_checkpoint()), indent=1))
        write_stored_data(out, folder, mongo)


if __name__ == "__main__":
    main(*sys.argv[1:])
