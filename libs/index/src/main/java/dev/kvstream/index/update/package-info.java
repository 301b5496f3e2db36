/**
 * The updates by which a partition's state keeps a gateway's table equal to itself, and their form on the wire. They
 * carry prefix keys, and never an engine's hashes or tokens. Each encoder is for one thread at a time.
 */
package dev.kvstream.index.update;
