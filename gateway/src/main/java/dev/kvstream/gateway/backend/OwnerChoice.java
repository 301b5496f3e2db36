package dev.kvstream.gateway.backend;

import dev.kvstream.api.internal.PublisherRole;

/** Picks which of a partition's two publishers to call, from what each last said of itself. It does no I/O. */
final class OwnerChoice {
    private final PublisherRole[] roles = {PublisherRole.getDefaultInstance(), PublisherRole.getDefaultInstance()};
    private final boolean[] answering = new boolean[2];
    private int chosen;

    int chosen() {
        return chosen;
    }

    /** The highest term that either has reported. */
    long term() {
        return Math.max(roles[0].getTerm(), roles[1].getTerm());
    }

    void onRole(int member, PublisherRole role) {
        roles[member] = role;
        answering[member] = true;
        choose();
    }

    /** Its last term stays known, so an old owner that is cut off from history is never taken back. */
    void onSilence(int member) {
        answering[member] = false;
        choose();
    }

    private void choose() {
        int other = 1 - chosen;
        boolean otherOwns = answering[other] && roles[other].getOwner() && roles[other].getTerm() == term();
        boolean chosenOwns = answering[chosen] && roles[chosen].getOwner() && roles[chosen].getTerm() == term();
        // A standby serves nothing, whereas the replay service of an owner whose publisher is down still does.
        boolean otherMayOwn = answering[chosen]
                && !roles[chosen].getOwner()
                && !answering[other]
                && (roles[other].getTerm() == 0 || (roles[other].getOwner() && roles[other].getTerm() == term()));
        if ((otherOwns && !chosenOwns) || otherMayOwn) {
            chosen = other;
        }
    }
}
