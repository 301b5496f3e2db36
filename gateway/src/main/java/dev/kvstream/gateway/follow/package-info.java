/**
 * Reads the log for consumers, as follows, pages and snapshots. A follower runs on its connection's event loop; log
 * pages and their items are shared among threads. A consumer gets every record in order or a notice of what it missed,
 * and a stalled one holds a bounded number of pages. Transports render the items: nothing here writes JSON or converts
 * events to messages.
 */
package dev.kvstream.gateway.follow;
