package dev.kvstream.system;

import dev.kvstream.system.support.Stack;

class EmbeddedPubSubIT extends PubSubContract {
    @Override
    Stack stack() {
        return Stack.shared();
    }
}
