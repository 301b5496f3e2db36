/**
 * Manages streams and the manifest, and gathers stats, for every transport. Any thread may call it, and nothing in it
 * blocks an event loop. A caller sees only the scopes of its token, and a service that is down is named in the answer.
 */
package dev.kvstream.gateway.admin;
