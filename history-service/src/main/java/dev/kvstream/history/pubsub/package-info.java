/**
 * Subscriptions and durable subscribers, for KernelCI's routes and for follows by name. Workers run it. A failure may
 * cause an event to be delivered again, but never to be skipped.
 */
package dev.kvstream.history.pubsub;
