//! `tollgate statement`

mod paypal;
mod print;

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use serde_json::{Value, json};

use self::print::Layout;
use super::access::Target;
use super::output;
use crate::billing::files::changes_since;
use crate::client::{Error, ErrorKind};
use crate::formats::text_file;
use crate::model::statement::MAX_STATEMENT_BYTES;

/// The subcommands of `tollgate statement`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the statement that `new` would make, and store nothing
    Preview(NextArgs),
    /// Make and store the next statement, which can never be changed
    New(NextArgs),
    /// List the statements, with their totals
    List {
        #[command(flatten)]
        target: Target,
    },
    /// Print a statement, its invoices, or its file for PayPal
    Show {
        /// The statement's number [default: the latest]
        #[arg(long, value_name = "N")]
        number: Option<u32>,
        #[command(flatten)]
        layout: Layout,
        #[command(flatten)]
        target: Target,
    },
    /// Put back the statements that a restore has lost, from their copies in the folder `statements`
    Import {
        /// Oldest first. One that is stored already changes nothing
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        #[command(flatten)]
        target: Target,
    },
}

/// The flags of `tollgate statement preview` and `new`.
#[derive(clap::Args)]
pub struct NextArgs {
    /// Where the period ends. A date means its first instant in the network's zone, so 2027-02-01 ends January
    /// [default: now]
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
    /// For the first statement on data from before the network was closed: the time up to which you have paid
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    #[command(flatten)]
    layout: Layout,
    #[command(flatten)]
    target: Target,
}

pub async fn run(command: &Command) -> Result<()> {
    match command {
        Command::Preview(args) => preview(args).await,
        Command::New(args) => new(args).await,
        Command::List { target } => {
            let (sentry, terms) = target.connect_to_network().await?;
            print::list(&sentry.statements().await?.statements, &terms)
        }
        Command::Show {
            number,
            layout,
            target,
        } => show(*number, layout, target).await,
        Command::Import { files, target } => import(files, target).await,
    }
}

impl NextArgs {
    fn period(&self) -> Value {
        json!({"from": self.from, "until": self.until})
    }
}

async fn preview(args: &NextArgs) -> Result<()> {
    args.layout.check(false)?;
    let (sentry, terms) = args.target.connect_to_network().await?;
    let reply = sentry
        .preview_statement(&args.period())
        .await
        .map_err(in_flags)?;
    output::warn_each(reply.warnings);
    args.layout
        .print(&reply.statement, &terms, "Preview of statement")?;
    output::note("Nothing was stored.");
    Ok(())
}

async fn new(args: &NextArgs) -> Result<()> {
    args.layout.check(false)?;
    let (sentry, terms) = args.target.connect_to_network().await?;
    let reply = match sentry.make_statement(&args.period()).await {
        Err(error) if error.kind() == ErrorKind::OutcomeUnknown => {
            return Err(error)
                .context("the statement may have been made: see `tollgate statement list`");
        }
        reply => reply.map_err(in_flags)?,
    };
    output::warn_each(reply.warnings);
    output::note(format_args!(
        "Statement {} is stored.",
        reply.statement.number
    ));
    args.layout.print(&reply.statement, &terms, "Statement")
}

async fn show(number: Option<u32>, layout: &Layout, target: &Target) -> Result<()> {
    let (sentry, terms) = target.connect_to_network().await?;
    layout.check(true)?;
    let statement = sentry.statement(number).await?;
    if layout.is_for_paying() {
        output::warn_each(changes_since(
            &statement,
            &sentry.accounts(None).await?.accounts,
        ));
    }
    layout.print(&statement, &terms, "Statement")
}

async fn import(files: &[PathBuf], target: &Target) -> Result<()> {
    let (sentry, _) = target.connect_to_network().await?;
    for file in files {
        let json = text_file::read(file, MAX_STATEMENT_BYTES)?;
        let reply = sentry
            .import_statement(json)
            .await
            .with_context(|| file.display().to_string())?;
        output::warn_each(reply.warnings);
        output::print(format_args!(
            "Statement {} is stored.",
            reply.statement.number
        ))?;
    }
    Ok(())
}

/// Adds the flag to an error about the field that it sets.
fn in_flags(error: Error) -> anyhow::Error {
    match &error.field {
        Some(field) => anyhow!("--{field}: {error}"),
        None => error.into(),
    }
}
