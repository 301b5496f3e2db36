package dev.kvstream.gateway.backend;

import dev.kvstream.api.internal.PublisherGrpc;
import dev.kvstream.api.internal.PublisherRole;
import dev.kvstream.api.internal.RoleRequest;
import dev.kvstream.service.grpc.Calls;
import dev.kvstream.service.grpc.ServiceChannels;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.MethodDescriptor;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * The channels to one partition's owner. Where the partition has a standby, the gateway asks both publishers for their roles,
 * and so follows a failover even while it cannot reach history. Any thread may use it.
 */
final class PartitionRoute {
    private static final Logger LOG = Logger.getLogger(PartitionRoute.class);
    private static final Duration ROLE_DEADLINE = Duration.ofSeconds(2);

    /** The addresses of a publisher and of the replay service that shares its folder. */
    record Member(String publisher, String replay) {}

    private record Connections(ManagedChannel publisher, ManagedChannel replay) {}

    private final int partition;
    private final List<Member> members;
    private final ServiceChannels channels;
    private final List<Connections> connections = new ArrayList<>();
    private final OwnerChoice choice = new OwnerChoice();
    private final Set<Integer> asking = new HashSet<>();
    private volatile Connections current;

    PartitionRoute(int partition, List<Member> members, ServiceChannels channels) {
        this.partition = partition;
        this.members = members;
        this.channels = channels;
        members.forEach(member -> connections.add(connect(member, channels)));
        this.current = connections.get(0);
    }

    /** Each call on it goes to the owner of that moment. */
    Channel publisher() {
        return new OwnerChannel(Connections::publisher);
    }

    Channel replay() {
        return new OwnerChannel(Connections::replay);
    }

    ConnectivityState publisherState() {
        return current.publisher().getState(true);
    }

    ConnectivityState replayState() {
        return current.replay().getState(true);
    }

    /** Call a few times a second. Each question tells its publisher the highest term, which fences an old owner. */
    void askForRoles() {
        for (int member = 0; members.size() > 1 && member < members.size(); member++) {
            askForRole(member);
        }
    }

    private void askForRole(int member) {
        ManagedChannel channel;
        RoleRequest request;
        synchronized (this) {
            if (!asking.add(member)) {
                return;
            }
            channel = connections.get(member).publisher();
            request = RoleRequest.newBuilder().setTerm(choice.term()).build();
        }
        var unused = Calls.call(PublisherGrpc.newStub(channel).withDeadlineAfter(ROLE_DEADLINE)::getRole, request)
                .whenComplete((role, failure) -> accept(member, role).ifPresent(this::disconnect));
    }

    /** Returns the connections that have been replaced. */
    private synchronized Optional<Connections> accept(int member, @Nullable PublisherRole role) {
        asking.remove(member);
        int before = choice.chosen();
        if (role == null) {
            choice.onSilence(member);
        } else {
            choice.onRole(member, role);
        }
        if (choice.chosen() == before) {
            return Optional.empty();
        }
        current = connections.get(choice.chosen());
        LOG.infof(
                "Partition %d is now called at %s",
                partition, members.get(choice.chosen()).publisher());
        return Optional.of(connections.set(before, connect(members.get(before), channels)));
    }

    /** The old owner may hang, so its calls are ended here, and their callers try again. */
    private void disconnect(Connections old) {
        channels.close(old.publisher());
        channels.close(old.replay());
    }

    private static Connections connect(Member member, ServiceChannels channels) {
        return new Connections(channels.open(member.publisher()), channels.open(member.replay()));
    }

    private final class OwnerChannel extends Channel {
        private final Function<Connections, ManagedChannel> service;

        OwnerChannel(Function<Connections, ManagedChannel> service) {
            this.service = service;
        }

        @Override
        public <Q, R> ClientCall<Q, R> newCall(MethodDescriptor<Q, R> method, CallOptions options) {
            return service.apply(current).newCall(method, options);
        }

        @Override
        public String authority() {
            return service.apply(current).authority();
        }
    }
}
