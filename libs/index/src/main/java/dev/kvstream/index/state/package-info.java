/**
 * A partition's one cache state: what every stream holds, folded from its events by the rules in
 * {@code docs/engine-semantics.md}. Blocks are nodes in pages of ints, and their tokens are in a mapped file.
 *
 * <p>The state is for one thread at a time. Everything that it answers, and every eviction, depends only on the events and
 * the budget, and never on slots or seeds. That is why a state that is loaded and folded on gives the same answers. A block
 * may have keyed hashes in place of its tokens. That changes no match, but it changes the block's size on disk.
 */
package dev.kvstream.index.state;
