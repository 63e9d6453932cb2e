//! The command line: a file per command.

mod access;
mod account;
mod ad;
mod ad_file;
mod aggregates;
mod backup;
mod channel;
mod claim;
mod config;
mod demo;
mod filters;
mod import;
mod init;
mod input;
mod key;
mod list;
mod market;
mod migrate;
mod networks;
mod output;
mod payouts;
mod prune;
mod publisher;
mod reach;
mod repair;
mod report;
mod runtime;
mod serve;
mod settings;
mod signer;
mod slot;
mod statement;
mod submit;
mod token;
mod verify;
mod worker;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use self::runtime::block_on;

/// An event-submission sentry: limits, prices and durably logs ad events for a payment validator.
#[derive(Parser)]
#[command(
    name = "tollgate",
    version,
    after_help = "New here? Run `tollgate demo`, and then `tollgate init` for a network of your own."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write the settings and the keys of a new network that you run
    Init(init::Args),
    /// Run the sentry, its worker if the settings have one, and a closed network's market
    Serve(settings::ServiceArgs),
    /// Run a worker alone, which signs the balances of its sentry's channels
    Worker(worker::Args),
    /// Run a whole ad network on this computer, from a temporary folder
    Demo(demo::Args),
    /// Add, edit and suspend a closed network's publishers and advertisers, and let them in
    #[command(subcommand)]
    Account(account::Command),
    /// Work out, store and print what a closed network pays its publishers and invoices its advertisers
    #[command(subcommand)]
    Statement(statement::Command),
    /// Make or show a key: Ed25519, or an Ethereum keystore
    #[command(subcommand)]
    Key(key::Command),
    /// Print a bearer token signed with a key; the sentry's own key makes an admin's
    Token(token::Args),
    /// Make, show, pause or close channels on running sentries
    #[command(subcommand)]
    Channel(channel::Command),
    /// Add, list, change or remove a campaign's ads
    #[command(subcommand)]
    Ad(ad::Command),
    /// Check a file of events, and send it to one or both validators
    Submit(submit::Args),
    /// Print the earnings of one channel or of all, as a table, CSV or JSON
    Report(report::Args),
    /// List what an earner is owed, check the proofs, and print the transactions that withdraw it
    Claim(claim::Args),
    /// Print what each earner of an open network is owed across channels, to pay it without a blockchain
    Payouts(payouts::Args),
    /// Set or show traffic filters
    #[command(subcommand)]
    Filters(filters::Command),
    /// Keep named lists of networks, such as data centres, for filters to use
    #[command(subcommand)]
    Networks(networks::Command),
    /// Print a channel's aggregates as JSON lines
    Aggregates(aggregates::Args),
    /// Check a channel's hash chain and signatures, and name the first bad link
    Verify(verify::Args),
    /// Read mongoexport files of an AdEx sentry into a stopped sentry, all or nothing
    Import(import::Args),
    /// Move a stopped sentry's data folder into an empty cluster, with its chains intact
    Migrate(migrate::Args),
    /// Copy a sentry's data to FILE, consistently, while it runs or not
    Backup(backup::Args),
    /// Remove old heartbeats, superseded messages and long-expired channels, while the sentry runs
    /// or not
    Prune(prune::Args),
    /// Run the market, which matches live campaigns to publishers' slots
    Market(settings::ServiceArgs),
    /// Make a place for ads on a site, or see why it is empty
    #[command(subcommand)]
    Slot(slot::Command),
    /// Moderate the market's publishers and their sites, while it runs or not
    #[command(subcommand)]
    Publisher(publisher::Command),
    /// Check settings
    #[command(subcommand)]
    Config(config::Command),
    /// Print a completion script, as in `source <(tollgate completions bash)`
    Completions { shell: clap_complete::Shell },
}

pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Init(args) => init::run(&args),
        Command::Serve(args) => serve::run(&args),
        Command::Worker(args) => worker::run(&args),
        Command::Demo(args) => demo::run(&args),
        Command::Account(command) => block_on(account::run(&command)),
        Command::Statement(command) => block_on(statement::run(&command)),
        Command::Key(command) => key::run(&command),
        Command::Token(args) => token::run(&args),
        Command::Channel(command) => block_on(channel::run(&command)),
        Command::Ad(command) => block_on(ad::run(&command)),
        Command::Filters(command) => block_on(filters::run(&command)),
        Command::Networks(command) => block_on(networks::run(&command)),
        Command::Aggregates(args) => block_on(aggregates::run(&args)),
        Command::Verify(args) => block_on(verify::run(&args)),
        Command::Import(args) => import::run(&args),
        Command::Migrate(args) => migrate::run(&args),
        Command::Submit(args) => block_on(submit::run(&args)),
        Command::Report(args) => block_on(report::run(&args)),
        Command::Claim(args) => block_on(claim::run(&args)),
        Command::Payouts(args) => block_on(payouts::run(&args)),
        Command::Config(command) => config::run(&command),
        Command::Completions { shell } => print_completions(shell),
        Command::Backup(args) => backup::run(&args),
        Command::Prune(args) => prune::run(&args),
        Command::Slot(command) => block_on(slot::run(&command)),
        Command::Market(args) => market::run(&args),
        Command::Publisher(command) => publisher::run(&command),
    };
    match outcome {
        Err(error) if !error.is::<output::ReaderGone>() => {
            output::note(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "tollgate", &mut script);
    std::io::stdout()
        .write_all(&script)
        .map_err(output::write_error)
}
