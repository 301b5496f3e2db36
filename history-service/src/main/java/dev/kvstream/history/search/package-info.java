/**
 * Searches the stored CloudEvents for {@code /events}, on workers of its own. Filters are applied here, so that no text
 * of a user reaches a database's query.
 */
package dev.kvstream.history.search;
