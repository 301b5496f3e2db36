/** The fault campaign and the soak: clients publish and consume while parts fail, and what they saw is checked. */
package dev.kvstream.bench.faults;
