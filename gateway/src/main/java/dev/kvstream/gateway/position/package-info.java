/**
 * Cursors and times, which name positions in the log. Any thread may use them. Clients keep cursors, so every released
 * cursor format must stay readable.
 */
package dev.kvstream.gateway.position;
