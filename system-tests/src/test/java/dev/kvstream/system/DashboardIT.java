package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Browser;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.openqa.selenium.Keys;

@ResourceLock(Stack.SHARED)
@ResourceLock(Stack.SECURED)
class DashboardIT {
    private static final String SUBJECTS = "#records td:last-child";

    private static Browser browser;

    private final Stack stack = Stack.shared();
    private final Api api = stack.api();

    @BeforeAll
    static void start() {
        browser = new Browser();
    }

    @AfterAll
    static void stop() {
        if (browser != null) {
            browser.close();
        }
    }

    @Test
    void shouldShowEventsLivePauseGoBackAndResumeAcrossARestartOfTheGateway() {
        IntStream.range(0, 60)
                .forEach(i -> api.publish("table", Events.update("k" + i)).json());
        follow("table");
        awaitRows(10, 60);

        api.publish("table", Events.update("k60")).json();
        awaitRows(10, 61);
        browser.find("#older").sendKeys(Keys.ENTER);
        awaitRows(0, 61);
        api.publish("table", Events.update("k61")).json();
        browser.awaitText("#feed-note", "paused");
        awaitRows(0, 61);
        browser.find("#pause").sendKeys(Keys.ENTER);
        awaitRows(0, 62);

        stack.kill("gateway");
        browser.awaitText("#connection", "Disconnected");
        stack.awaitHealthy();
        api.publish("table", Events.update("k62")).json();
        awaitRows(0, 63);
        browser.awaitText("#connection", "Connected");
        api.delete("table");
        browser.awaitText("#records tr.gap", "Gap: deleted");
    }

    @Test
    void shouldShowAKeyThatHoldsMarkupAsText() {
        String key = "<script>window.broken=1</script><img src=x onerror=window.broken=1>";
        api.publish(
                        "<b>markup",
                        Api.json("{'type':'BlockStoreEvent','mooncake_key':'%s','replicas':[['memory','%<s']]}", key))
                .json();
        follow("<b>markup");

        browser.awaitText(SUBJECTS, key);
        browser.enter("#key-form input", key);
        browser.awaitText("#key", key);
        browser.find("#records button").sendKeys(Keys.ENTER);
        browser.awaitText("#detail[open]", key);

        assertThat(browser.texts("body script, body b, main img")).isEmpty();
        assertThat(browser.run("return window.broken")).isNull();
        assertThat(browser.run("return document.documentElement.scrollWidth <= innerWidth"))
                .isEqualTo(true);
        assertThat(api.get("/").headers().firstValue("Content-Security-Policy").orElseThrow())
                .startsWith("default-src 'none'; script-src 'self';");
    }

    @Test
    void shouldShowEachStreamsMatchAsABarAndAddASource() {
        Stream.of("bar-long", "bar-short")
                .forEach(stream -> api.put(stream, Api.json("{'model':'bars'}")).json());
        api.publish("bar-long", Events.block(1, "GPU") + Events.block(2, "CPU")).json();
        String cursor = api.publish("bar-short", Events.block(1, "GPU"))
                .json()
                .get("cursor")
                .asText();
        api.post("/api/v1/match", "{'token_ids':[1],'min_cursor':'%s'}", cursor).json();
        browser.open(api.url());

        browser.find("#match-form [name=model]").sendKeys("bars");
        browser.enter("#match-form [name=tokens]", "[1, 1, 2, 2, 3, 3, 4, 4]");

        eventually()
                .untilAsserted(() -> assertThat(browser.texts(".match"))
                        .containsExactly("bar-long4 of 8 tokensGPU 2", "bar-short2 of 8 tokensGPU 2"));
        assertThat(browser.find(".match .bar span").getDomAttribute("style")).isEqualTo("width: 50%;");

        browser.find("#add-source").sendKeys(Keys.ENTER);
        browser.find("#source-form [name=name]").sendKeys("added-from-page");
        browser.enter("#source-form [name=endpoint]", "nowhere");
        browser.awaitText("#source-error", "is not tcp://HOST:PORT");
        browser.enter("#source-form [name=endpoint]", FreePorts.endpoint());
        browser.awaitText("#streams", "added-from-pagenever connected");
        api.delete("added-from-page");

        api.put("had-a-model", Api.json("{'model':'kept'}")).json();
        browser.find("#add-source").sendKeys(Keys.ENTER);
        browser.find("#source-form [name=name]").sendKeys("had-a-model");
        browser.enter("#source-form [name=endpoint]", FreePorts.endpoint());
        api.awaitState("had-a-model", "never_connected");
        assertThat(api.stream("had-a-model").json().get("model").asText()).isEqualTo("kept");
        api.delete("had-a-model");
    }

    @Test
    void shouldAskForATokenAndThenShowAnObserverEventsWithoutTheirTokenIds() {
        Api secured = Stack.secured().api();
        browser.open(secured.url());
        browser.awaitText("#token-dialog[open]", "needs a token");

        browser.enter("#token-form input", Stack.secured().token("watcher", "--rights", "observe"));

        eventually().ignoreExceptions().until(() -> browser.texts("#connection").equals(List.of("Connected")));
        eventually().until(() -> secured.stats().at("/gateway/followers").asInt() > 0);
        secured.publish("ticketed", Events.update("behind a token")).json();
        browser.awaitText(SUBJECTS, "behind a token");
        secured.publish("ticketed", Events.block(1, "GPU")).json();
        browser.awaitText("tr.batch", "1 BlockStored (tokens withheld)");
        browser.enter("#match-form [name=tokens]", "1, 1");
        browser.awaitText("#matches", "does not have the read right");
    }

    private void follow(String stream) {
        browser.open(api.url());
        browser.enter("#filter-form [name=stream]", stream);
    }

    private static void awaitRows(int first, int end) {
        eventually()
                .untilAsserted(() -> assertThat(browser.texts(SUBJECTS))
                        .isEqualTo(IntStream.range(first, end)
                                .mapToObj(i -> "k" + (end - 1 - i + first))
                                .toList()));
    }
}
