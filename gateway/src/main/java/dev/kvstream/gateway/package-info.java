/**
 * The gateway serves kvstream's public HTTP, SSE and gRPC APIs. This package has only its settings and constants, which
 * any thread may read. It must import none of its subpackages.
 */
package dev.kvstream.gateway;
