package dev.kvstream.bench.speed;

import com.google.common.base.Strings;
import dev.kvstream.bench.measure.Comparison;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.measure.Turns;
import dev.kvstream.bench.measure.Work;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.KeptConnection;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import dev.kvstream.testkit.FreePorts;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;

/** One publisher, which sends its next message when the last is acknowledged, to many SSE clients. */
final class SseFanOut {
    private static final int CLIENTS = 1000;
    private static final AtomicInteger CHANNELS = new AtomicInteger();

    /** What kvstream's JSON of a batch has around the event. Nchan's messages are padded by as much. */
    private static final int ENVELOPE_BYTES = 110;

    private SseFanOut() {}

    static void measure(Run run) throws Exception {
        Cluster cluster = run.cluster();
        int port = FreePorts.next();
        Path folder = run.folder("nginx");
        Path settings = Files.writeString(
                folder.resolve("nginx.conf"),
                Files.readString(Rig.HOME.resolve("bench/peers/nginx.conf")).replace("PORT", Integer.toString(port)));
        run.keep(Program.server(run.log("nginx"), Map.of(), "/usr/sbin/nginx", "-p", folder, "-c", settings));

        compare(run, cluster, port, 300, 400, Target.atLeast(2.31));
        compare(run, cluster, port, 7000, 150, Target.atLeast(2.44));
    }

    private static void compare(Run run, Cluster cluster, int nginxPort, int bytes, int messages, Target target)
            throws Exception {
        Comparison rates = Turns.compare(() -> ofGateway(run, cluster, CLIENTS, messages, bytes), () -> {
            String channel = "c" + CHANNELS.incrementAndGet();
            return rate(
                    run,
                    new Endpoints(nginxPort, "/follow/" + channel, "/publish/" + channel),
                    CLIENTS,
                    messages,
                    bytes);
        });
        run.table()
                .row(
                        "SSE to 1,000 clients, " + bytes + " B",
                        "deliveries/s",
                        "nginx with Nchan",
                        rates,
                        run.onJvm(target));
    }

    static double ofGateway(Run run, Cluster cluster, int clients, int messages, int bytes) throws Exception {
        cluster.http().json("PUT", "/api/v1/streams/fan", "{}");
        return rate(
                run,
                new Endpoints(
                        cluster.port(Part.GATEWAY),
                        "/api/v1/events?stream=fan",
                        "/api/v1/streams/fan/events?ack=logged"),
                clients,
                messages,
                bytes - ENVELOPE_BYTES);
    }

    private static double rate(Run run, Endpoints server, int clients, int messages, int bytes) throws Exception {
        try (Program driver = Program.driver(
                        run.log("sse-driver"),
                        Rig.peer("sse-driver"),
                        server.port(),
                        server.follow(),
                        clients,
                        messages);
                KeptConnection publisher = new KeptConnection(server.port())) {
            driver.line();
            return Work.perSecond((long) clients * messages, () -> {
                for (int i = 0; i < messages; i++) {
                    publisher.exchange(KeptConnection.post(
                            server.publish(),
                            Strings.padEnd("{\"type\":\"Note\",\"fields\":[\"#" + i + ";", bytes - 3, 'x') + "\"]}"));
                }
                driver.line();
            });
        }
    }

    private record Endpoints(int port, String follow, String publish) {}
}
