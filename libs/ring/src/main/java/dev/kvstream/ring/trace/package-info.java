/** Records the beginnings and ends of spans in a ring of their own. Any thread may trace. */
package dev.kvstream.ring.trace;
