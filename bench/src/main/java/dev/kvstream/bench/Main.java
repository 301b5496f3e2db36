package dev.kvstream.bench;

import static java.util.Objects.requireNonNull;

import dev.kvstream.bench.faults.FaultsCommand;
import dev.kvstream.bench.faults.SoakCommand;
import dev.kvstream.bench.fleet.FleetCommand;
import dev.kvstream.bench.speed.SpeedCommand;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** What {@code bench/run} runs. It exits with 1 if a check fails. */
@Command(
        name = "bench/run",
        mixinStandardHelpOptions = true,
        scope = CommandLine.ScopeType.INHERIT,
        showDefaultValues = true,
        subcommands = {SpeedCommand.class, FaultsCommand.class, SoakCommand.class})
public final class Main {
    private Main() {}

    public static void main(String[] arguments) {
        CommandLine commands = new CommandLine(new Main());
        // It is added here because its package uses that of the other workloads, and packages must have no cycle.
        requireNonNull(commands.getSubcommands().get("speed")).addSubcommand(new FleetCommand());
        System.exit(commands.setCaseInsensitiveEnumValuesAllowed(true).execute(arguments));
    }
}
