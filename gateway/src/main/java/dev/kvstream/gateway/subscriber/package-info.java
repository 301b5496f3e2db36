/**
 * Subscriptions and durable subscribers, for every transport. Any thread may call it, and nothing in it blocks. History
 * keeps all of their state, and the gateway caches none.
 */
package dev.kvstream.gateway.subscriber;
