/**
 * The subscriber that applications embed. Its callback runs on the subscriber's own thread. The callback gets every
 * batch once and in order, or is told of the gap, and the public classes stay compatible.
 */
package dev.kvstream.client.subscribe;
