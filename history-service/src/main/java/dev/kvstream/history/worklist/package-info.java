/** Work lists in Redis, run by workers. An item that was claimed and not settled goes back to its list. */
package dev.kvstream.history.worklist;
