package dev.kvstream.zmq.feed;

/** A publisher's number for a batch, with the batch's CRC32C. Another run of the publisher has another checksum there. */
public record BatchFingerprint(long sequence, int checksum) {}
