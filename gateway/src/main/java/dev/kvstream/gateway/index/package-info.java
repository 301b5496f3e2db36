/**
 * Answers matches from a local table for each partition, and passes key look-ups on to the partitions. A thread for each
 * partition applies its updates, and event loops read. A table that may lack events says so in every answer.
 */
package dev.kvstream.gateway.index;
