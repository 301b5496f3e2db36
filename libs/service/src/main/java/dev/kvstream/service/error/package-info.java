/**
 * The services' one vocabulary of errors. It belongs to no transport: HTTP and gRPC map it at their edges. Any thread may
 * use it. A refusal promises that nothing has changed, so nobody may turn another failure into one.
 */
package dev.kvstream.service.error;
