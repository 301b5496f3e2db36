/**
 * The HTTP API under {@code /api/v1}, with server-sent events. Requests run on their event loops, and large bodies are
 * parsed on worker threads. Bodies are bounded, a streamed response is written only while its connection has room, and
 * every error is a problem document.
 */
package dev.kvstream.gateway.http;
