/**
 * Seeded engines that send hard traffic about a small world of prompts. The world is small so that events collide:
 * blocks are stored twice, children come before their parents, and removals name blocks that were never stored.
 */
package dev.kvstream.simulation.traffic;
