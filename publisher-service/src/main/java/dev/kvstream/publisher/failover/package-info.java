/**
 * Decides whether this publisher owns its partition, and copies the log from history while it does not. It runs on the
 * role thread, but for renewals, which have a thread of their own. An epoch is continued by another folder only from a
 * released lease, and only at the position of that release.
 */
package dev.kvstream.publisher.failover;
