//! The `beamsmith` command.

fn main() -> std::process::ExitCode {
    beamsmith::internals::command()
}
