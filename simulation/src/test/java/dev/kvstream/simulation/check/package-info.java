/**
 * Compares a partition's answers with the reference model at each answer's cursor. An answer without a flag must be
 * exactly right, one that is only incomplete must never be too long, and every flag must have a cause.
 */
package dev.kvstream.simulation.check;
