/**
 * A reference model of {@code docs/engine-semantics.md}. It uses plain collections and tries every possibility, and it
 * shares no code with the services, not even the decoding of events. Keep it obvious rather than fast.
 */
package dev.kvstream.simulation.model;
