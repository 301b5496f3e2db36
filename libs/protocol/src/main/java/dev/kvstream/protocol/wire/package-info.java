/**
 * The ZMQ frames of live messages and replays, in each dialect. Nothing here has mutable state or touches a socket, so
 * any thread may use it. The frames are a contract with engines and routers, and must not change.
 */
package dev.kvstream.protocol.wire;
