/**
 * Records where each stream lives and what it belongs to. Any worker may call it. An entry is changed before the head
 * passes the record that changes it.
 */
package dev.kvstream.history.catalog;
