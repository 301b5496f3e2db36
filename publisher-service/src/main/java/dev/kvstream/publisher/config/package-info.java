/** The publisher service's own settings, which any thread may read. */
package dev.kvstream.publisher.config;
