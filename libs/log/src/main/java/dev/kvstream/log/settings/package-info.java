/** Partial changes to a stream's settings, which the gateway makes and the publisher applies. */
package dev.kvstream.log.settings;
