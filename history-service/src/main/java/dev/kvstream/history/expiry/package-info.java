/**
 * Deletes the records that have expired or whose stream was deleted. One thread of each replica runs it. A stream's
 * mark is raised before its records go, and a sweep never changes what appends compare.
 */
package dev.kvstream.history.expiry;
