package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Certificates;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Service;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import dev.kvstream.testkit.TcpRelay;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.ResourceLock;
import redis.embedded.RedisServer;

/**
 * Every TLS client checks the server's name. The servers here are TLS relays before a real Redis. Their certificate is
 * trusted, and is for 127.0.0.1, so the relay on 127.0.0.2 has the wrong name.
 */
@ResourceLock(Stack.OWN)
@Tag("exhaustive")
class TlsClientsIT {
    private static final String WRONG_NAME = "No subject alternative names matching IP address 127.0.0.2";
    private static final String AUTHORITY = Certificates.CERTIFICATE.toString();
    private static final int REDIS_PORT = FreePorts.next();

    private static RedisServer redis;
    private static TcpRelay impostor;
    private static String wrongAddress;

    private final int port = FreePorts.next();

    @BeforeAll
    static void start() throws IOException {
        redis = RedisServer.newRedisServer()
                .bind("127.0.0.1")
                .port(REDIS_PORT)
                .setting("save \"\"")
                .build();
        redis.start();
        impostor = relayOn("127.0.0.2");
        wrongAddress = "127.0.0.2:" + impostor.port();
    }

    @AfterAll
    static void stop() throws IOException {
        impostor.close();
        redis.stop();
    }

    @Test
    void shouldRefuseARedisWithAnotherName() {
        try (Service history = historyOnRedis(wrongAddress)) {
            history.awaitLog("Sweeping without a lease");
            assertThat(history.log()).contains(WRONG_NAME);
        }
    }

    @Test
    void shouldUseARedisWithTheRightNameAndReplaceAConnectionThatFallsSilent() throws IOException {
        try (TcpRelay relay = relayOn("127.0.0.1");
                Service history = historyOnRedis("127.0.0.1:" + relay.port())) {
            eventually().until(() -> askRedis("EXISTS kvstream:sweep-lease").contains(":1"));
            eventually().until(() -> subscriptions().size() == 1);
            String first = subscriptions().get(0).split(" ")[0];
            // Its age passes the idle limit, so keep-alives have reached it.
            eventually().until(() -> subscriptions().get(0).matches(".* age=([4-9]|\\d\\d+) .*"));
            assertThat(subscriptions()).singleElement().asString().startsWith(first + " ");

            relay.silenceOpenConnections();

            eventually().until(() -> subscriptions().stream().anyMatch(client -> !client.startsWith(first + " ")));
            assertThat(history.log()).doesNotContain(WRONG_NAME);
        }
    }

    @Test
    void shouldStopTheStartAtAMongoDbWithAnotherName() {
        Map<String, String> settings = settings(
                "QUARKUS_MONGODB_CONNECTION_STRING",
                "mongodb://" + wrongAddress + "/?tls=true",
                "QUARKUS_MONGODB_SERVER_SELECTION_TIMEOUT",
                "1s");
        try (Service history = new Service("history-service", settings, Certificates.trustOptions())) {
            assertThat(history.failure())
                    .contains("Cannot start: MongoDB failed in a way that waiting cannot cure", WRONG_NAME);
        }
    }

    @Test
    void shouldRefuseAnIssuerWithAnotherName() {
        Map<String, String> settings = settings(
                "MP_JWT_VERIFY_PUBLICKEY_LOCATION",
                "https://" + wrongAddress + "/keys",
                "MP_JWT_VERIFY_ISSUER",
                "issuer",
                "KVSTREAM_ACCESS_SERVICE_TOKEN",
                "s".repeat(32),
                "SMALLRYE_JWT_CLIENT_TLS_CERTIFICATE_PATH",
                AUTHORITY);
        try (Service gateway = new Service("gateway", withoutPeers(settings))) {
            gateway.awaitLog("The keys for tokens cannot be read");
            assertThat(gateway.log()).contains(WRONG_NAME);
        }
    }

    @Test
    void shouldRefuseAServiceWithAnotherNameAndSayThatNothingWasChanged() {
        Map<String, String> settings = withoutPeers(settings());
        settings.putAll(Certificates.settings());
        settings.put("KVSTREAM_GATEWAY_HISTORY", wrongAddress);
        try (Service gateway = new Service("gateway", settings)) {
            gateway.awaitLog("Listening on");
            assertThat(new Api("https://127.0.0.1:" + port, "")
                            .post("/push/jobs", "{'data':1}")
                            .problem(503))
                    .contains("nothing was changed", WRONG_NAME);
        }
    }

    @Test
    void shouldRefuseAKubernetesApiWithAnotherName(@TempDir Path folder) throws IOException {
        int historyPort = FreePorts.next();
        Path kubeconfig = Files.writeString(folder.resolve("kubeconfig"), """
                current-context: test
                contexts: [{name: test, context: {cluster: test, namespace: test}}]
                clusters: [{name: test, cluster: {server: 'https://%s', certificate-authority: '%s'}}]
                """.formatted(wrongAddress, AUTHORITY));
        Map<String, String> settings = settings(
                "KUBECONFIG",
                kubeconfig.toString(),
                "KVSTREAM_PUBLISHER_RING_SIZE",
                "1M",
                "KVSTREAM_PARTITION_HISTORY",
                "127.0.0.1:" + historyPort,
                "KV_EVENT_PUBLISHER_ENDPOINT",
                "tcp://127.0.0.1:" + FreePorts.next(),
                "KVSTREAM_PUBLISHER_STREAMS",
                Api.json("{'vllm':{'source':{'pods':{'selector':'app=vllm'},'endpoint':'tcp://{ip}:5557'}}}"));
        try (Service history =
                        new Service("history-service", Map.of("QUARKUS_HTTP_PORT", Integer.toString(historyPort)));
                Service publisher = new Service("publisher-service", settings)) {
            history.awaitLog("Keeping records");
            publisher.awaitLog("cannot be followed");
            assertThat(publisher.log()).contains(WRONG_NAME);
        }
    }

    @Test
    void shouldRefuseAGatewayWithAnotherNameOnTheCommandLine() {
        assertThat(new Cli(
                                Cli.HOME,
                                Map.of("KVSTREAM_ACCESS_TLS_AUTHORITY", AUTHORITY),
                                List.of("watch", "--url", "https://" + wrongAddress))
                        .failure())
                .contains(WRONG_NAME);
    }

    private Service historyOnRedis(String address) {
        return new Service(
                "history-service",
                settings(
                        "QUARKUS_REDIS_HOSTS",
                        "rediss://" + address,
                        "QUARKUS_REDIS_TLS_TRUST_CERTIFICATE_PEM",
                        "true",
                        "QUARKUS_REDIS_TLS_TRUST_CERTIFICATE_PEM_CERTS",
                        AUTHORITY,
                        "QUARKUS_REDIS_TCP_READ_IDLE_TIMEOUT",
                        "3s"));
    }

    private Map<String, String> settings(String... namesAndValues) {
        Map<String, String> settings = new HashMap<>(Map.of("QUARKUS_HTTP_PORT", Integer.toString(port)));
        for (int i = 0; i < namesAndValues.length; i += 2) {
            settings.put(namesAndValues[i], namesAndValues[i + 1]);
        }
        return settings;
    }

    /** Keeps a gateway from dialling the default ports, where another stack may listen. */
    private static Map<String, String> withoutPeers(Map<String, String> settings) {
        Map<String, String> all = new HashMap<>(settings);
        String unused = "127.0.0.1:" + FreePorts.next();
        List.of("PUBLISHER", "REPLAY", "HISTORY").forEach(peer -> all.put("KVSTREAM_GATEWAY_" + peer, unused));
        return all;
    }

    private static TcpRelay relayOn(String host) throws IOException {
        return new TcpRelay(Certificates.serverSocket(), new InetSocketAddress(host, 0), REDIS_PORT);
    }

    private static List<String> subscriptions() throws IOException {
        return askRedis("CLIENT LIST TYPE pubsub")
                .lines()
                .filter(line -> line.startsWith("id="))
                .toList();
    }

    private static String askRedis(String command) throws IOException {
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), REDIS_PORT)) {
            socket.getOutputStream().write((command + "\r\nQUIT\r\n").getBytes(StandardCharsets.UTF_8));
            return new String(socket.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        }
    }
}
