/** The command {@code token}, which signs a token on the main thread and prints it. */
package dev.kvstream.cli.token;
