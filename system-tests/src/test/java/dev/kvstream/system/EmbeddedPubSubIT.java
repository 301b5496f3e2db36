package dev.kvstream.system;

import org.junit.jupiter.api.parallel.ResourceLock;

import dev.kvstream.system.support.Stack;

@ResourceLock(Stack.SHARED)
class EmbeddedPubSubIT extends PubSubContract {
    @Override
    Stack stack() {
        return Stack.shared();
    }
}
