/**
 * The events that applications publish and read, and how each is written as MessagePack. Events are immutable, so any
 * thread may use them; a {@code PackWriter} belongs to one thread. The bytes of each event are a contract with
 * Mooncake, vLLM and SGLang, and must not change.
 */
package dev.kvstream.protocol.event;
