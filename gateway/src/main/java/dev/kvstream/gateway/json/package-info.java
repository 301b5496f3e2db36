/**
 * Reads and writes the JSON of the HTTP and pub/sub routes. It keeps no state, so any thread may use it. Wrong input is
 * refused with the name of its field, and rendered records contain no line breaks, which SSE relies on.
 */
package dev.kvstream.gateway.json;
