/**
 * The log's one record format. A frame is the ring's descriptor and payload, and the same bytes go from the ring to the
 * wire to history's segments. This package knows neither protobuf nor gRPC, and it never looks inside a payload. Frames
 * are immutable, so any thread may use them; each reader and writer belongs to one thread.
 */
package dev.kvstream.log.frame;
