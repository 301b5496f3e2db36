package dev.kvstream.bench.faults;

/** An event that its publisher was told is in the log. A CloudEvent's receipt has no position. */
record Acknowledged(String stream, long number, boolean stored, long seqno, long sequence) {}
