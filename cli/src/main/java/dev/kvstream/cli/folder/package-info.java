/**
 * The files in the data folder of {@code kvstream up}, which other commands read too. The signing key must stay
 * readable only by its owner.
 */
package dev.kvstream.cli.folder;
