package dev.kvstream.system;

import dev.kvstream.system.support.Stack;
import org.junit.jupiter.api.parallel.ResourceLock;

@ResourceLock(Stack.SHARED)
class EmbeddedPubSubIT extends PubSubContract {
    @Override
    Stack stack() {
        return Stack.shared();
    }
}
