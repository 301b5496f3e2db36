package dev.kvstream.zmq.live;

/**
 * How far a subscriber may fall behind before ZMQ drops its messages.
 *
 * @param messages ZMQ's high-water mark
 * @param bytes about how much memory those messages may take
 */
public record QueueLimit(int messages, long bytes) {}
