/**
 * Appends publishes to their partitions, for every transport. Any thread may call the service, and its futures complete
 * on gRPC's event loops. A failure says whether nothing was appended or the outcome is unknown. An ordered publisher
 * belongs to one thread, and appends in the order in which it is called.
 */
package dev.kvstream.gateway.publish;
