/**
 * Makes one log of a store's two tables: segments of batches, and records that are stored one by one. Any thread may use
 * it. It knows nothing of heads, gaps or expiry marks. Every answer must be right however segments overlap or repeat.
 */
package dev.kvstream.history.records;
