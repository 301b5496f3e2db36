package dev.kvstream.cli.simulate;

import java.util.List;

/** A prompt, as the ids of its blocks, and when it arrives. Equal ids are the same cached prefix. */
record Request(double timestampMs, List<Long> blockIds) {}
