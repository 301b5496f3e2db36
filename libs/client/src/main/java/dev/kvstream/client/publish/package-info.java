/**
 * The publisher that applications embed. Events are packed and checked on the caller's thread, and numbered and sent on
 * the publisher's own. No publish blocks, a call's events are queued together or not at all, and the public classes
 * stay compatible.
 */
package dev.kvstream.client.publish;
