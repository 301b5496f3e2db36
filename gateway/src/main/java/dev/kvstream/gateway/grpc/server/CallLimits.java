package dev.kvstream.gateway.grpc.server;

import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.gateway.memory.ResponseMemory;

/** The bounds that a call is subject to. */
record CallLimits(int maxMessageBytes, RequestMemory requests, ResponseMemory responses, HeldBackCalls heldBackCalls) {}
