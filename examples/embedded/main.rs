//! The whole broker, with one more way to sign in. Run it with `INTRANET_SECRET=… cargo run --example embedded serve`.

mod intranet;

fn main() -> std::process::ExitCode {
    vestibule::run_with(|config| intranet::routes(config, &std::env::var("INTRANET_SECRET").unwrap_or_default()))
}
