/** The table of who may call each route and gRPC method, and the test that tries every kind of caller on every row. */
package dev.kvstream.system.access;
