//! `tollgate channel`

mod add;
mod advice;
mod approve;
mod close;
mod compare;
mod control;
mod edit;
mod flag_error;
mod launch;
mod list;
mod new;
pub mod plan;
mod renew;
mod show;

use std::path::PathBuf;

use anyhow::Result;

use super::access::{OneChannel, Target, Targets};

/// The subcommands of `tollgate channel`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a campaign, register it on each validator, and print its id
    New(Box<new::Args>),
    /// Register the channel in FILE on each sentry, and print its id
    Add {
        /// A channel as JSON, like config/channel.json. Without an id, it is given the one it has
        /// on Ethereum
        file: PathBuf,
        #[command(flatten)]
        targets: Targets,
    },
    /// Show a channel's terms in words, and its state on each validator
    Show(show::Args),
    /// Change a campaign's pace, daily cap, sites, keywords or category
    Edit(Box<edit::Args>),
    /// Make a campaign's successor, for more budget, more days or other prices, and print its id
    Renew(Box<renew::Args>),
    /// Let a campaign of your closed network run, and list what that approves
    Approve(approve::Args),
    /// Stop a campaign of your closed network, so that its creator cannot start it again
    Hold(approve::OneCampaign),
    /// Stop paying for events, and keep the channel's rules
    Pause(OneChannel),
    /// Pay for events again
    Resume(OneChannel),
    /// Change whom the channel pays for
    Target(control::TargetArgs),
    /// End the channel for good, and return what is not spent to its creator, less the validators' fees
    Close(close::Args),
    /// Show both validators' books side by side, and the commands that mend a gap
    Compare(compare::Args),
    /// List the channels that have not expired
    List {
        /// Include expired channels
        #[arg(long)]
        all: bool,
        /// Print each whole channel as a line of JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        target: Target,
    },
}

pub async fn run(command: &Command) -> Result<()> {
    match command {
        Command::Add { file, targets } => add::run(file, targets).await,
        Command::New(args) => new::run(args).await,
        Command::Show(args) => show::run(args).await,
        Command::Edit(args) => edit::run(args).await,
        Command::Renew(args) => renew::run(args).await,
        Command::Approve(args) => approve::approve(args).await,
        Command::Hold(one) => approve::hold(one).await,
        Command::Pause(one) => control::set_paused(one, true).await,
        Command::Resume(one) => control::set_paused(one, false).await,
        Command::Target(args) => control::target(args).await,
        Command::Close(args) => close::run(args).await,
        Command::Compare(args) => compare::run(args).await,
        Command::List { all, json, target } => list::run(*all, *json, target).await,
    }
}
