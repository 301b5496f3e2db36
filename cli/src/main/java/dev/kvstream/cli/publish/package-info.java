/** The command {@code publish}, which runs on the main thread. */
package dev.kvstream.cli.publish;
