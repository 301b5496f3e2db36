/** What both the partition's state and the gateway's table are built from. Nothing here does I/O or starts a thread. */
package dev.kvstream.index.common;
