/** The {@code kvstream} command, which only hands its arguments to a subcommand. The main thread runs it. */
package dev.kvstream.cli;
