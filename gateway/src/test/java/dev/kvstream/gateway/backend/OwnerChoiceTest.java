package dev.kvstream.gateway.backend;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.PublisherRole;
import org.junit.jupiter.api.Test;

class OwnerChoiceTest {
    private final OwnerChoice choice = new OwnerChoice();

    @Test
    void shouldFollowTheHighestTermThoughTheOldOwnerStillAnswers() {
        choice.onRole(0, role(true, 1));
        choice.onRole(1, role(false, 1));
        assertThat(choice.chosen()).isZero();

        choice.onRole(1, role(true, 2));
        choice.onRole(0, role(true, 1));
        assertThat(choice.chosen()).isOne();
        assertThat(choice.term()).isEqualTo(2);
    }

    @Test
    void shouldNotGoBackToAnOldOwnerWhenTheNewOneIsDown() {
        choice.onRole(1, role(true, 2));
        choice.onSilence(1);
        choice.onRole(0, role(true, 1));
        assertThat(choice.chosen()).isOne();
    }

    @Test
    void shouldPreferASilentPublishersReplayServiceToAStandby() {
        choice.onSilence(1);
        choice.onRole(0, role(false, 2));
        assertThat(choice.chosen()).isOne();

        choice.onRole(0, role(true, 3));
        assertThat(choice.chosen()).isZero();
    }

    private static PublisherRole role(boolean owner, long term) {
        return PublisherRole.newBuilder().setOwner(owner).setTerm(term).build();
    }
}
