/**
 * One partition's real classes in one process. Nothing here has a thread or reads the system's clock: the test calls
 * each part's step on its own thread, and a call from one part to another returns before the step does.
 */
package dev.kvstream.simulation.partition;
