/**
 * Rewrites a batch in the format that an output asks for. It does no I/O and runs on its caller's thread, which must be
 * the only user of a stream's {@code KeyMemory}. It makes new payloads, and never changes the source's bytes.
 */
package dev.kvstream.protocol.convert;
