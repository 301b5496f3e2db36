/**
 * Keeps the manifest that was put, and the one that each partition's system events have reached. Any worker may call
 * it, and every change is a compare-and-set.
 */
package dev.kvstream.history.manifest;
