/**
 * The store in MongoDB. Any thread may call it. Every write is journaled on a majority, and every query of records is
 * served by an index.
 */
package dev.kvstream.history.store.mongo;
