/**
 * The command {@code up}, which starts the services as child processes and restarts any that dies. It must end only
 * processes that it started.
 */
package dev.kvstream.cli.up;
