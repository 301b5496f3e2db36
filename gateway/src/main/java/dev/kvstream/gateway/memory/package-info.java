/**
 * The totals that keep a crowd of callers from exhausting the gateway's memory. HTTP and gRPC share each of them, and any
 * thread may use them. A caller that stalls loses its share when another caller needs the room.
 */
package dev.kvstream.gateway.memory;
