/**
 * A log in a shared-memory file, with one writer and any number of readers in any process. Each writer and reader
 * belongs to one thread. The writer never waits for a reader, and a reader learns of whatever was overwritten.
 */
package dev.kvstream.ring;
