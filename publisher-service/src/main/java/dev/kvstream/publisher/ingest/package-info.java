/**
 * Takes batches and publishes into the log. Publishes are checked on gRPC's event loops, and appended on the writer's
 * loop. A publish is committed whole or not at all.
 */
package dev.kvstream.publisher.ingest;
