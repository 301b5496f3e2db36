/**
 * A gateway's table from prefix keys to their holders, and the search of it. The table changes only by its partition's
 * updates and never evicts, so it cannot disagree with the partition. Any number of threads may match while none updates.
 */
package dev.kvstream.index.match;
