/**
 * The rules of a partition's history, whatever the store: epochs, the head, appends and reads. Workers run it. The head
 * passes only records that are durable, and a read accounts for every seqno that it passes.
 */
package dev.kvstream.history.log;
