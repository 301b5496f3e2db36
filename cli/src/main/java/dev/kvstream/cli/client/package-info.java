/** The HTTP client with which commands call a gateway, and the options that find one. Its calls block their thread. */
package dev.kvstream.cli.client;
