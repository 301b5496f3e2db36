/**
 * Copies the ring's frames to history, on the archiver's thread, and tells waiting gateways how far history has come.
 * Appends are cut only between commits, and are kept until history confirms them.
 */
package dev.kvstream.replay.archive;
