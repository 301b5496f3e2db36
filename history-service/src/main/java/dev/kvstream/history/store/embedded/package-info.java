/**
 * The store in one MVStore file, for a single process. Any thread may call it, and one lock keeps a commit from falling
 * inside another call's changes.
 */
package dev.kvstream.history.store.embedded;
