"""Runs vLLM's own publisher on loopback. Each line of its input is a number of batches to publish."""

import importlib
import logging
import sys
import time
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import msgspec

# What the publisher's file imports from the rest of the engine.
STAND_INS: dict[str, dict[str, Any]] = {
    "vllm.config.kv_events": {"KVEventsConfig": SimpleNamespace},
    "vllm.logger": {"init_logger": logging.getLogger},
    "vllm.utils.network_utils": dict.fromkeys(["get_ip", "get_tcp_uri", "is_valid_ipv6_address", "split_zmq_path"]),
    "vllm.v1.core.kv_cache_utils": {"ExternalBlockHash": int | bytes},
}


def load_vllm() -> Any:
    for name, members in STAND_INS.items():
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name]).update(members)
    vllm: Any = importlib.import_module("vllm_kv_events")
    # It would dial an address that has no wildcard.
    vllm.ZmqEventPublisher._is_bind_endpoint = staticmethod(lambda endpoint: True)
    return vllm


def main(live: str, replay: str, folder: str) -> None:
    vllm = load_vllm()
    batches = [msgspec.msgpack.decode(file.read_bytes(), type=vllm.KVEventBatch) for file in Path(folder).iterdir()]
    publisher = vllm.ZmqEventPublisher(0, live, replay)
    print("ready", flush=True)
    for line in sys.stdin:
        for i in range(int(line)):
            events = [
                vllm.BlockStored(event.block_hashes, event.parent_block_hash, event.token_ids, 16, None, "GPU", None)
                if isinstance(event, vllm.BlockStored)
                else event
                for event in batches[i % len(batches)].events
            ]
            publisher.publish(vllm.KVEventBatch(time.time(), events))
        publisher._event_queue.join()
        print("sent", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
