/**
 * System events, and their frames in Couchbase DCP's form. They are immutable, so any thread may use them. The frame's
 * layout is a contract with DCP clients, and must not change.
 */
package dev.kvstream.protocol.system;
