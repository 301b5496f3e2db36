/**
 * Scopes and collections: the rules of a manifest, and its changes as system events. These are pure functions, for any
 * thread.
 */
package dev.kvstream.log.manifest;
