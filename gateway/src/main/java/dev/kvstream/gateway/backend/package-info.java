/**
 * The gateway's connections to the services behind it. For each partition there is one stream from its replay service and
 * one to its publisher; everything else is a call of its own. Any thread may use them. Their futures complete on gRPC's
 * event loops, so what waits on one must not block.
 */
package dev.kvstream.gateway.backend;
