/**
 * The fuzz targets, and what they share. A target that needs a class which is not public is in that class's package.
 * Targets use JUnit's assertions, since AssertJ's would take most of the fuzzer's time.
 */
package dev.kvstream.fuzz;
