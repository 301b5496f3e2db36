package dev.kvstream.gateway.grpc.server;

import dev.kvstream.gateway.memory.Quota;
import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.gateway.memory.ResponseMemory;

/**
 * The bounds that a call is subject to.
 *
 * @param heldBackCalls counts the calls that flow control holds back, each of which buffers up to a window of bytes
 */
record CallLimits(int maxMessageBytes, RequestMemory requests, ResponseMemory responses, Quota heldBackCalls) {}
