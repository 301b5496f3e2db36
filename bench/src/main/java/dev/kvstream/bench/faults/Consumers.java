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
import java.util.stream.Stream;

/** A consumer of each kind. Each resumes after a break as its protocol says, and keeps all that it is given. */
final class Consumers implements AutoCloseable {
    final Clients clients = new Clients();
    final List<Transcript> transcripts = new ArrayList<>();

    final RingConsumer ring;

    private final Cluster cluster;
    private final Map<Transcript, String> cursors = new ConcurrentHashMap<>();
    private long subscription;

    @FunctionalInterface
    private interface Reading {
        void into(Transcript transcript) throws IOException;
    }

    Consumers(Cluster cluster) {
        this.cluster = cluster;
        this.ring = new RingConsumer(cluster);
        start(new Transcript("the ring", Publishers.ALL, Transcript.Promise.ONCE), 100, ring::read);
        start(new Transcript("SSE", Publishers.ALL, Transcript.Promise.ONCE), 0, this::followSse);
        start(new Transcript("gRPC", Publishers.ALL, Transcript.Promise.ONCE), 0, this::followGrpc);
        // Seldom enough to fall behind the ring.
        start(new Transcript("pages", Publishers.ALL, Transcript.Promise.ONCE), 2000, new PageReader(cluster)::read);
        start(new Transcript("/listen", Set.of(Publishers.CLOUD), Transcript.Promise.AT_LEAST_ONCE), 0, this::listen);
        start(
                new Transcript("gRPC subscriber", Set.of(Publishers.STORED), Transcript.Promise.AT_LEAST_ONCE),
                0,
                this::followAsSubscriber);
        for (String stream : List.of(Publishers.STORED, Publishers.LOGGED, Publishers.ENGINE)) {
            start(
                    new Transcript("ZMQ " + stream, Set.of(stream), Transcript.Promise.ONCE_BY_SEQUENCE),
                    0,
                    new ZmqConsumer(cluster, stream)::read);
        }
    }

    /** What a reader that starts now is given. */
    Transcript readWholeLog() throws IOException {
        Transcript transcript = new Transcript("the whole log", Publishers.ALL, Transcript.Promise.ONCE);
        new PageReader(cluster).read(transcript);
        return transcript;
    }

    @Override
    public void close() {
        clients.close();
    }

    private void start(Transcript transcript, long pauseMs, Reading reading) {
        transcripts.add(transcript);
        clients.start(transcript.name, pauseMs, () -> reading.into(transcript));
    }

    private void followSse(Transcript transcript) throws IOException {
        HttpResponse<Stream<String>> answer = Http.send(
                cluster.http().request("GET", "/api/v1/events?follow=true&from=" + cursorOf(transcript), ""),
                HttpResponse.BodyHandlers.ofLines());
        try (Stream<String> body = answer.body()) {
            if (answer.statusCode() != 200) {
                Rig.require(
                        cursorOf(transcript).equals("earliest"),
                        "a browser would give up after " + answer.statusCode());
                throw new IOException("status " + answer.statusCode());
            }
            Map<String, String> frame = new HashMap<>();
            for (Iterator<String> lines = body.iterator(); lines.hasNext(); ) {
                String line = lines.next();
                if (!line.isEmpty()) {
                    frame.put(line.substring(0, line.indexOf(':')), line.substring(line.indexOf(':') + 2));
                    continue;
                }
                transcript.add(Seen.of(Http.JSON.readTree(frame.getOrDefault("data", "{}"))));
                cursors.put(transcript, frame.getOrDefault("id", cursorOf(transcript)));
                frame.clear();
            }
        }
    }

    private void followGrpc(Transcript transcript) throws IOException {
        Iterator<Records> messages = service()
                .follow(ReadRequest.newBuilder().setFrom(cursorOf(transcript)).build());
        while (messages.hasNext()) {
            cursors.put(transcript, take(messages.next(), transcript));
        }
    }

    private void followAsSubscriber(Transcript transcript) throws IOException {
        try (Context.CancellableContext call = Context.ROOT.withCancellation()) {
            Context outer = call.attach();
            Iterator<Records> messages = service()
                    .follow(ReadRequest.newBuilder()
                            .addStreams(Publishers.STORED)
                            .setSubscriberId("follower")
                            .setFrom("earliest")
                            .build());
            call.detach(outer);
            long id = messages.next().getSubscription().getId();
            while (messages.hasNext()) {
                service()
                        .acknowledge(AcknowledgeRequest.newBuilder()
                                .setSubscriptionId(id)
                                .setCursor(take(messages.next(), transcript))
                                .build());
            }
        }
    }

    /** A call that fails may have been answered, so the next names what this consumer has really had. */
    private void listen(Transcript transcript) throws IOException {
        if (subscription == 0) {
            subscription = cluster.http()
                    .json("POST", "/subscribe/cloud?subscriber_id=listener&from=earliest", "")
                    .get("id")
                    .asLong();
        }
        JsonNode event = Http.JSON.readTree(cluster.http()
                .json("GET", "/listen/" + subscription + "?ack=" + cursors.getOrDefault(transcript, "0"), "")
                .get("data")
                .asText());
        if (event.has("_sequence_id")) {
            transcript.add(Seen.of(event));
            cursors.put(transcript, event.get("_sequence_id").asText());
        }
    }

    private static String take(Records message, Transcript transcript) throws IOException {
        for (StreamRecord record : message.getRecordsList()) {
            transcript.add(Seen.of(record));
        }
        return message.getCursor();
    }

    private KvStreamGrpc.KvStreamBlockingStub service() {
        return KvStreamGrpc.newBlockingStub(cluster.channel());
    }

    private String cursorOf(Transcript transcript) {
        return cursors.getOrDefault(transcript, "earliest");
    }
}
