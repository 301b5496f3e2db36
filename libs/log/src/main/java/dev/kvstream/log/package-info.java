/**
 * What the services share about a partition's log: its files, its epochs, and the mark of how far history has come. It
 * has no threads, and knows neither gRPC nor Quarkus.
 */
package dev.kvstream.log;
