package dev.kvstream.index.state;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.IntConsumer;
import org.agrona.collections.IntArrayList;

/** The links among one tree's nodes, and walks along them that need no stack. */
final class Forest {
    /** Is given a node, and how many ancestors it has. */
    @FunctionalInterface
    interface Visitor {
        void visit(int node, int depth);
    }

    private final NodePool pool;
    private final int treeId;
    private int firstRoot = NodePool.NONE;

    Forest(NodePool pool, int treeId) {
        this.pool = pool;
        this.treeId = treeId;
    }

    /** Makes a node the first child of a parent, or a root if the parent is {@link NodePool#NONE}. */
    void link(int node, int parent) {
        if (parent == NodePool.NONE) {
            firstRoot = prepend(pool, node, firstRoot);
            pool.setParent(node, -treeId);
        } else {
            linkUnder(pool, node, parent);
        }
    }

    /** As {@link #link}, for a node whose tree need not be known. */
    static void linkUnder(NodePool pool, int node, int parent) {
        pool.setFirstChild(parent, prepend(pool, node, pool.firstChild(parent)));
        pool.setParent(node, parent);
    }

    void unlink(int node) {
        int previous = pool.previous(node);
        int next = pool.next(node);
        if (previous != NodePool.NONE) {
            pool.setNext(previous, next);
        } else if (parentOf(node) == NodePool.NONE) {
            firstRoot = next;
        } else {
            pool.setFirstChild(parentOf(node), next);
        }
        if (next != NodePool.NONE) {
            pool.setPrevious(next, previous);
        }
    }

    /** Returns {@link NodePool#NONE} for a root. */
    int parentOf(int node) {
        return Math.max(NodePool.NONE, pool.parent(node));
    }

    /** The node after this one in a walk of the subtree under the top that has parents first; none at its end. */
    int successor(int node, int top, boolean descend) {
        if (descend && pool.firstChild(node) != NodePool.NONE) {
            return pool.firstChild(node);
        }
        int at = node;
        while (at != top && pool.next(at) == NodePool.NONE) {
            at = parentOf(at);
        }
        return at == top ? NodePool.NONE : pool.next(at);
    }

    /** It walks up from one node and down from the other by turns, so it costs only as much as the shorter walk. */
    boolean isInSubtree(int node, int top) {
        int up = node;
        int down = top;
        while (up != NodePool.NONE && down != NodePool.NONE && up != top) {
            up = parentOf(up);
            down = successor(down, top, true);
        }
        return up == top;
    }

    /** Visits every node, parents first. The visitor must not change any links. */
    void forEach(Visitor visitor) {
        int node = firstRoot;
        int depth = 0;
        while (node != NodePool.NONE) {
            visitor.visit(node, depth);
            if (pool.firstChild(node) != NodePool.NONE) {
                node = pool.firstChild(node);
                depth++;
                continue;
            }
            for (; depth > 0 && pool.next(node) == NodePool.NONE; depth--) {
                node = parentOf(node);
            }
            node = pool.next(node);
        }
    }

    /** As {@link #forEach}, with siblings in the given order rather than in that of their arrival. */
    void forEachInOrder(Comparator<Integer> order, IntConsumer visitor) {
        IntArrayList waiting = new IntArrayList();
        pushSiblings(firstRoot, order, waiting);
        while (!waiting.isEmpty()) {
            int node = waiting.popInt();
            visitor.accept(node);
            pushSiblings(pool.firstChild(node), order, waiting);
        }
    }

    private void pushSiblings(int first, Comparator<Integer> order, IntArrayList waiting) {
        if (first != NodePool.NONE && pool.next(first) == NodePool.NONE) {
            waiting.addInt(first);
            return;
        }
        List<Integer> siblings = new ArrayList<>();
        for (int node = first; node != NodePool.NONE; node = pool.next(node)) {
            siblings.add(node);
        }
        siblings.sort(order.reversed());
        siblings.forEach(waiting::addInt);
    }

    private static int prepend(NodePool pool, int node, int first) {
        pool.setPrevious(node, NodePool.NONE);
        pool.setNext(node, first);
        if (first != NodePool.NONE) {
            pool.setPrevious(first, node);
        }
        return node;
    }
}
