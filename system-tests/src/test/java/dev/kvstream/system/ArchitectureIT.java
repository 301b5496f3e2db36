package dev.kvstream.system;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import dev.kvstream.system.support.Cli;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which way dependencies and calls run. */
class ArchitectureIT {
    /** Each module's folder, and the modules whose packages it may use. */
    private static final Map<String, List<String>> MAY_USE = Map.ofEntries(
            Map.entry("libs/ring", List.of()),
            Map.entry("libs/protocol", List.of()),
            Map.entry("libs/index", List.of("protocol")),
            Map.entry("libs/log", List.of("api", "protocol", "ring")),
            Map.entry("libs/simulator", List.of("protocol")),
            Map.entry("libs/zmq", List.of("protocol")),
            Map.entry("libs/client", List.of("protocol", "zmq")),
            Map.entry("libs/service", List.of("api", "log", "protocol")),
            Map.entry("publisher-service", List.of("api", "index", "log", "protocol", "ring", "service", "zmq")),
            Map.entry("replay-service", List.of("api", "index", "log", "protocol", "ring", "service", "zmq")),
            Map.entry("history-service", List.of("api", "log", "protocol", "service")),
            Map.entry("gateway", List.of("api", "index", "log", "protocol", "service")),
            Map.entry("cli", List.of("api", "client", "log", "protocol", "ring", "simulator", "zmq")));

    static final JavaClasses CODE = new ClassFileImporter()
            .importPaths(MAY_USE.keySet().stream()
                    .map(module -> Cli.HOME.resolve(module).resolve("target/classes"))
                    .toList());

    @Test
    void shouldUseOnlyTheModulesBelow() {
        MAY_USE.forEach((module, allowed) -> {
            String own = packageOf(module);
            String others = Stream.concat(Stream.of(own), allowed.stream()).collect(Collectors.joining("|"));
            noClasses()
                    .that()
                    .resideInAPackage("dev.kvstream." + own + "..")
                    .should()
                    .dependOnClassesThat()
                    .haveNameMatching("dev\\.kvstream\\.(?!(" + others + ")\\.).*")
                    .check(CODE);
        });
    }

    @Test
    void shouldHaveNoCyclesBetweenPackages() {
        slices().matching("dev.kvstream.(**)").should().beFreeOfCycles().check(CODE);
    }

    @Test
    void shouldDescribeEveryPackage() {
        assertThat(CODE.stream().map(JavaClass::getPackageName).distinct())
                .isNotEmpty()
                .allSatisfy(name -> assertThat(MAY_USE.keySet())
                        .as("the package-info.java of %s", name)
                        .anyMatch(module -> Files.exists(Cli.HOME
                                .resolve(module)
                                .resolve("src/main/java/" + name.replace('.', '/') + "/package-info.java"))));
    }

    @Test
    void shouldKeepGrpcsStatusesAtTheEdges() {
        noClasses()
                .that()
                .resideOutsideOfPackages("..service.grpc..", "..service.server..", "..gateway.grpc..")
                .should()
                .dependOnClassesThat()
                .haveNameMatching("io\\.grpc\\.Status.*")
                .check(CODE);
    }

    @Test
    void shouldKeepFramesFreeOfProtobuf() {
        classes()
                .that()
                .resideInAPackage("dev.kvstream.log.frame")
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage("dev.kvstream.log.frame", "dev.kvstream.ring", "java..", "org.jspecify..")
                .check(CODE);
    }

    @Test
    void shouldKeepTheRingToTheJdk() {
        classes()
                .that()
                .resideInAPackage("dev.kvstream.ring..")
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage("dev.kvstream.ring..", "java..", "org.jspecify..")
                .check(CODE);
    }

    @Test
    void shouldKeepQuarkusOutOfTheLibraries() {
        noClasses()
                .that()
                .resideOutsideOfPackages(
                        "..service..", "..publisher..", "..kvstream.replay..", "..history..", "..gateway..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("io.quarkus..", "jakarta..", "io.vertx..")
                .check(CODE);
    }

    @ParameterizedTest
    @CsvSource({"history, Publisher|Replay|History|PubSub", "publisher, Publisher|Replay", "replay, Publisher|Replay"})
    void shouldCallOneWay(String service, String forbidden) {
        noClasses()
                .that()
                .resideInAPackage("dev.kvstream." + service + "..")
                .should()
                .dependOnClassesThat()
                .haveNameMatching(".*\\.(" + forbidden + ")Grpc\\$.*Stub")
                .check(CODE);
    }

    private static String packageOf(String module) {
        return module.replace("libs/", "").replace("-service", "");
    }
}
