//! `tollgate account`

mod edit;
mod find;
mod secrets;
mod show;
mod withhold;

use anyhow::Result;

use self::find::OneAccount;
pub use self::find::find_account;
use super::access::Target;
use super::output::Format;

/// The subcommands of `tollgate account`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a publisher or an advertiser, and print its id
    Add(Box<edit::AddArgs>),
    /// List the accounts
    List {
        #[arg(long, value_enum, default_value = "table")]
        format: Format,
        #[command(flatten)]
        target: Target,
    },
    /// Show an account, with its latest changes
    Show(OneAccount),
    /// Change an account's name, sites, address, commission or trust
    Edit(Box<edit::EditArgs>),
    /// Stop paying a publisher, or hold all of an advertiser's campaigns
    Suspend(OneAccount),
    /// Undo `suspend`
    Resume(OneAccount),
    /// Print a link to the dashboard, which signs in once, within seven days
    Link(secrets::LinkArgs),
    /// Print a bearer token for scripts, which lasts until it is revoked
    Token(OneAccount),
    /// End all of an account's links, sessions and tokens
    Revoke(OneAccount),
    /// Void what a publisher has earned so far and no statement has covered, and credit its advertisers
    Withhold(withhold::Args),
    /// Print who changed what, and when, newest first
    Changes(show::ChangesArgs),
}

pub async fn run(command: &Command) -> Result<()> {
    match command {
        Command::Add(args) => edit::add(args).await,
        Command::List { format, target } => show::list(*format, target).await,
        Command::Show(one) => show::one(one).await,
        Command::Edit(args) => edit::edit(args).await,
        Command::Suspend(one) => edit::set_suspended(one, true).await,
        Command::Resume(one) => edit::set_suspended(one, false).await,
        Command::Link(args) => secrets::link(args).await,
        Command::Token(one) => secrets::token(one).await,
        Command::Revoke(one) => secrets::revoke(one).await,
        Command::Withhold(args) => withhold::run(args).await,
        Command::Changes(args) => show::changes(args).await,
    }
}
