/**
 * Scans, reads and writes batches of events. A scanned batch may be shared between threads; each reader, packer and
 * batcher belongs to one thread at a time. A scan never changes a payload, and every shortcut must accept, refuse and
 * read exactly what the full scan does.
 */
package dev.kvstream.protocol.batch;
