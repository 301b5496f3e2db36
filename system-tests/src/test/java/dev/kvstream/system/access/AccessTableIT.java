package dev.kvstream.system.access;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.protobuf.TextFormat;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Cli;
import dev.kvstream.system.support.Stack;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Tries every route and gRPC method with bad tokens, with each right, and as the owner of the data and another tenant. */
@ResourceLock(Stack.SECURED)
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class AccessTableIT {
    private static final Pattern SERVICE_OR_RPC = Pattern.compile("(?m)^\\s*(service|rpc) (\\w+)");

    /** The rights that meet each need. */
    private static final Map<Rule.Needs, Set<String>> ALLOWED = Map.of(
            Rule.Needs.OBSERVE, Set.of("observe", "read", "admin"),
            Rule.Needs.READ, Set.of("read", "admin"),
            Rule.Needs.PUBLISH, Set.of("publish", "admin"),
            Rule.Needs.ADMIN, Set.of("admin"));

    /** The right is empty for a token that is not valid, and the scope is empty for a token of all scopes. */
    private record Caller(String name, String right, String scope, String token) {}

    private final List<Caller> callers = new ArrayList<>();
    private Stack stack;
    private OwnerData data;

    @BeforeAll
    void makeCallersAndData() throws GeneralSecurityException {
        stack = Stack.secured();
        TokenSigner signer = TokenSigner.of(stack);
        Instant later = Instant.now().plus(Duration.ofHours(1));
        for (String right : List.of("none", "observe", "read", "publish", "admin")) {
            for (String scope : List.of("", OwnerData.SCOPE, OwnerData.OTHER_SCOPE)) {
                callers.add(new Caller((right + " " + scope).strip(), right, scope, signer.sign(right, scope, later)));
            }
        }
        Map.of(
                        "no token", "",
                        "nonsense", "nonsense",
                        "another key's token", TokenSigner.withNewKey().sign("admin", "", later),
                        "an unsigned token", TokenSigner.unsigned("admin", later),
                        "an expired token",
                                signer.sign("admin", "", Instant.now().minusSeconds(1)))
                .forEach((name, token) -> callers.add(new Caller(name, "", "", token)));
        data = new OwnerData(stack.api().with(signer.sign("admin", "", later)));
    }

    static List<Rule> rules() {
        return Stream.concat(HttpRules.all().stream(), GrpcRules.all().stream()).toList();
    }

    @Test
    void shouldHaveARowForEveryRouteAndMethod() throws IOException {
        assertThat(rules()).map(Rule::operation).containsAll(describedRoutes()).containsAll(declaredMethods());
    }

    /** A new token is checked on another thread, so its request has ended by the time that it reaches its route. */
    @Test
    void shouldAnswerTheFirstRequestOfANewTokenOverHttp2() throws GeneralSecurityException {
        TokenSigner signer = TokenSigner.of(stack);
        for (int i = 0; i < 10; i++) {
            String token = signer.sign("observe", "", Instant.now().plusSeconds(600 + i));
            Api.Answer answer = stack.api().negotiating().with(token).get("/api/v1/manifest");
            assertThat(answer.status()).as(answer.body()).isEqualTo(200);
        }
    }

    @Tag("exhaustive")
    @ParameterizedTest(name = "{0}")
    @MethodSource("rules")
    void shouldLetInExactlyTheCallersThatTheRowNames(Rule rule) {
        rule.preparation().accept(data);
        List<Object> before = data.state();
        callers.stream().filter(caller -> !reachesTheData(rule, caller)).forEach(caller -> assertKeptOut(rule, caller));
        assertThat(data.state())
                .as("%s: the owner's data after the refusals", rule)
                .isEqualTo(before);

        for (Caller caller : callers) {
            if (reachesTheData(rule, caller)) {
                rule.preparation().accept(data);
                assertLetIn(rule, caller);
            }
        }
    }

    private void assertKeptOut(Rule rule, Caller caller) {
        Client.Outcome outcome = rule.call().apply(new Client(stack, caller.token()), data);
        String description = rule + " as " + caller.name() + ": " + outcome.text();
        assertThat(outcome.status()).as(description).isEqualTo(expectedStatus(rule, caller));
        // A refusal may repeat the name that was asked for.
        String text = outcome.status() == Client.SUCCESS
                ? outcome.text()
                : outcome.text().replaceFirst(OwnerData.MARK + "-(stream|spare|key|subscriber|scope)", "");
        assertThat(text).as(description).doesNotContain(OwnerData.MARK);
        assertHasNoPrompt(text, description);
    }

    private void assertLetIn(Rule rule, Caller caller) {
        Client.Outcome outcome = rule.call().apply(new Client(stack, caller.token()), data);
        String description = rule + " as " + caller.name() + ": " + outcome.text();
        assertThat(outcome.status()).as(description).isEqualTo(Client.SUCCESS);
        assertThat(outcome.text()).as(description).contains(rule.evidence());
        if (rule.needs() == Rule.Needs.NOTHING) {
            assertThat(outcome.text()).as(description).doesNotContain(OwnerData.MARK);
        } else if (caller.right().equals("observe")) {
            assertHasNoPrompt(outcome.text(), description);
        } else if (rule.evidence().equals(OwnerData.KEY)) {
            assertThat(outcome.text()).as(description).contains(OwnerData.SALT);
        }
    }

    /** A raw batch has each token as MessagePack's four bytes, which the text of a gRPC message escapes. */
    private static void assertHasNoPrompt(String text, String description) {
        assertThat(text).as(description).doesNotContain(OwnerData.SALT);
        for (long token : OwnerData.TOKENS) {
            byte[] packed =
                    ByteBuffer.allocate(Integer.BYTES).putInt((int) token).array();
            assertThat(text).as(description).doesNotContain(Long.toString(token), TextFormat.escapeBytes(packed));
        }
    }

    private static boolean reachesTheData(Rule rule, Caller caller) {
        return expectedStatus(rule, caller) == Client.SUCCESS && !caller.scope().equals(OwnerData.OTHER_SCOPE);
    }

    private static int expectedStatus(Rule rule, Caller caller) {
        if (rule.needs() == Rule.Needs.NOTHING) {
            return Client.SUCCESS;
        }
        if (caller.right().isEmpty()) {
            return 401;
        }
        if (!ALLOWED.get(rule.needs()).contains(caller.right())) {
            return 403;
        }
        boolean outside = caller.scope().equals(OwnerData.OTHER_SCOPE)
                || (rule.otherTenant() == Rule.OtherTenant.NO_TENANT
                        && !caller.scope().isEmpty());
        return outside ? rule.otherTenant().status : Client.SUCCESS;
    }

    private List<String> describedRoutes() {
        List<String> routes = new ArrayList<>();
        for (Map.Entry<String, JsonNode> path :
                stack.api().get("/q/openapi?format=json").json().get("paths").properties()) {
            path.getValue().properties().stream()
                    .filter(operation -> operation.getValue().has("responses"))
                    .forEach(
                            operation -> routes.add(operation.getKey().toUpperCase(Locale.ROOT) + " " + path.getKey()));
        }
        assertThat(routes).contains("PATCH /api/v1/streams/{stream}", "GET /pop/{list}");
        return routes;
    }

    /** Read from the files, so that a service which no test has a stub for is found too. */
    private static List<String> declaredMethods() throws IOException {
        List<String> methods = new ArrayList<>();
        try (Stream<Path> files = Files.list(Cli.HOME.resolve("libs/api/src/main/proto/kvstream/v1"))) {
            for (Path file : files.toList()) {
                String service = "";
                for (Matcher found = SERVICE_OR_RPC.matcher(Files.readString(file)); found.find(); ) {
                    if (found.group(1).equals("service")) {
                        service = found.group(2);
                    } else {
                        methods.add("kvstream.v1." + service + "/" + found.group(2));
                    }
                }
            }
        }
        assertThat(methods).contains("kvstream.v1.KvStream/PublishStream");
        return methods;
    }
}
