//! The `polystair` command.

fn main() -> std::process::ExitCode {
    polystair_cli::run(std::env::args_os().collect())
}
