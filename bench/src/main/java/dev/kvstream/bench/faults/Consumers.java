package dev.kvstream.bench.faults;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.api.v1.AcknowledgeRequest;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.rig.Rig;
import io.grpc.Context;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntFunction;
import java.util.stream.Stream;

/** A consumer of each kind. Each resumes after a break as its protocol says, and keeps all that it is given. */
final class Consumers implements AutoCloseable {
    final Clients clients = new Clients();

    private final Cluster cluster;
    private final List<RingConsumer> rings = new ArrayList<>();
    /** By the consumer's name. */
    private final Map<String, String> cursors = new ConcurrentHashMap<>();

    private final Map<String, Long> subscriptions = new ConcurrentHashMap<>();

    @FunctionalInterface
    private interface Reading {
        void into(IntFunction<Transcript> transcriptOfPartition) throws IOException;
    }

    Consumers(Cluster cluster, List<PartitionLoad> loads) {
        this.cluster = cluster;
        startOnAll(loads, "SSE", 0, this::followSse);
        startOnAll(loads, "gRPC", 0, this::followGrpc);
        // Seldom enough to fall behind the ring.
        startOnAll(loads, "pages", 1000, new PageReader(cluster, "")::read);
        loads.forEach(this::startOn);
    }

    /** How many records the ring readers have had from the rings themselves. */
    long fromRings() {
        return rings.stream().mapToLong(RingConsumer::fromRing).sum();
    }

    @Override
    public void close() {
        clients.close();
    }

    /** The consumer follows every partition with one cursor. */
    private void startOnAll(List<PartitionLoad> loads, String name, long pauseMs, Reading reading) {
        List<Transcript> transcripts = loads.stream()
                .map(load -> load.newTranscript(name, Publishers.ALL, Transcript.Promise.ONCE))
                .toList();
        clients.start(name, pauseMs, () -> reading.into(transcripts::get));
    }

    private void startOn(PartitionLoad load) {
        StreamNames names = load.names;
        RingConsumer ring = new RingConsumer(cluster, names);
        rings.add(ring);
        Transcript ofRing = load.newTranscript("the ring", Publishers.ALL, Transcript.Promise.ONCE);
        clients.start(ofRing.name, 100, () -> ring.read(ofRing));
        Transcript heard = load.newTranscript("/listen", Set.of(Publishers.CLOUD), Transcript.Promise.AT_LEAST_ONCE);
        clients.start(heard.name, 0, () -> listen(names.of(Publishers.CLOUD), heard));
        Transcript followed =
                load.newTranscript("gRPC subscriber", Set.of(Publishers.STORED), Transcript.Promise.AT_LEAST_ONCE);
        clients.start(followed.name, 0, () -> followAsSubscriber(names.of(Publishers.STORED), followed));
        for (String role : List.of(Publishers.STORED, Publishers.LOGGED, Publishers.ENGINE)) {
            Transcript received = load.newTranscript("ZMQ " + role, Set.of(role), Transcript.Promise.ONCE_BY_SEQUENCE);
            ZmqConsumer router = new ZmqConsumer(cluster, names.partition(), names.of(role));
            clients.start(received.name, 0, () -> router.read(received));
        }
    }

    private void followSse(IntFunction<Transcript> transcripts) throws IOException {
        HttpResponse<Stream<String>> answer = Http.send(
                cluster.http().request("GET", "/api/v1/events?follow=true&from=" + cursorOf("SSE"), ""),
                HttpResponse.BodyHandlers.ofLines());
        try (Stream<String> body = answer.body()) {
            if (answer.statusCode() != 200) {
                Rig.require(cursorOf("SSE").equals("earliest"), "a browser would give up after " + answer.statusCode());
                throw new IOException("status " + answer.statusCode());
            }
            Map<String, String> frame = new HashMap<>();
            for (Iterator<String> lines = body.iterator(); lines.hasNext(); ) {
                String line = lines.next();
                if (!line.isEmpty()) {
                    frame.put(line.substring(0, line.indexOf(':')), line.substring(line.indexOf(':') + 2));
                    continue;
                }
                JsonNode record = Http.JSON.readTree(frame.getOrDefault("data", "{}"));
                transcripts.apply(record.path("partition").asInt()).add(Seen.of(record));
                cursors.put("SSE", frame.getOrDefault("id", cursorOf("SSE")));
                frame.clear();
            }
        }
    }

    private void followGrpc(IntFunction<Transcript> transcripts) throws IOException {
        Iterator<Records> messages = service()
                .follow(ReadRequest.newBuilder().setFrom(cursorOf("gRPC")).build());
        while (messages.hasNext()) {
            cursors.put("gRPC", take(messages.next(), transcripts));
        }
    }

    private void followAsSubscriber(String stream, Transcript transcript) throws IOException {
        try (Context.CancellableContext call = Context.ROOT.withCancellation()) {
            Context outer = call.attach();
            Iterator<Records> messages = service()
                    .follow(ReadRequest.newBuilder()
                            .addStreams(stream)
                            .setSubscriberId(stream)
                            .setFrom("earliest")
                            .build());
            call.detach(outer);
            long id = messages.next().getSubscription().getId();
            while (messages.hasNext()) {
                service()
                        .acknowledge(AcknowledgeRequest.newBuilder()
                                .setSubscriptionId(id)
                                .setCursor(take(messages.next(), own -> transcript))
                                .build());
            }
        }
    }

    /** A call that fails may have been answered, so the next names what this consumer has really had. */
    private void listen(String channel, Transcript transcript) throws IOException {
        if (!subscriptions.containsKey(channel)) {
            subscriptions.put(
                    channel,
                    cluster.http()
                            .json("POST", "/subscribe/" + channel + "?from=earliest&subscriber_id=" + channel, "")
                            .get("id")
                            .asLong());
        }
        JsonNode event = Http.JSON.readTree(cluster.http()
                .json("GET", "/listen/" + subscriptions.get(channel) + "?ack=" + cursors.getOrDefault(channel, "0"), "")
                .get("data")
                .asText());
        if (event.has("_sequence_id")) {
            transcript.add(Seen.of(event));
            cursors.put(channel, event.get("_sequence_id").asText());
        }
    }

    private static String take(Records message, IntFunction<Transcript> transcripts) throws IOException {
        for (StreamRecord record : message.getRecordsList()) {
            transcripts.apply(Seen.partitionOf(record)).add(Seen.of(record));
        }
        return message.getCursor();
    }

    private KvStreamGrpc.KvStreamBlockingStub service() {
        return KvStreamGrpc.newBlockingStub(cluster.channel());
    }

    private String cursorOf(String consumer) {
        return cursors.getOrDefault(consumer, "earliest");
    }
}
