/**
 * Runs scripts in Redis, and wakes waiting calls on every replica. Any thread may call it. A wake-up may be lost, so
 * nothing may depend on one alone.
 */
package dev.kvstream.history.redis;
