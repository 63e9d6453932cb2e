//! `tollgate account list`, `show` and `changes`

use std::sync::Arc;

use anyhow::Result;

use super::find::{OneAccount, find_account, find_holder};
use crate::billing::paypal::is_recipient;
use crate::cli::access::Target;
use crate::cli::output::{self, Format, line};
use crate::client::{MarketClient, SentryClient, SiteCheck};
use crate::model::account::{Account, AccountKind, Line};
use crate::model::channel::ChannelId;
use crate::model::reply::{ChangeList, NetworkTerms};

const CHANGES_SHOWN: usize = 20;

/// The flags of `tollgate account changes`.
#[derive(clap::Args)]
pub struct ChangesArgs {
    /// Only the changes to this account
    #[arg(long, value_name = "NAME_OR_ID")]
    account: Option<Line>,
    /// Only the approvals and holds of this campaign
    #[arg(long, value_name = "ID", conflicts_with = "account")]
    channel: Option<ChannelId>,
    #[command(flatten)]
    target: Target,
}

pub async fn list(format: Format, target: &Target) -> Result<()> {
    let (sentry, _) = target.connect_to_network().await?;
    let accounts = sentry.accounts(None).await?.accounts;
    let rows = accounts.iter().map(|account| {
        vec![
            account.id.to_string(),
            account.kind.name().to_owned(),
            state(account).to_owned(),
            account.name.to_string(),
            sites(account),
        ]
    });
    match format {
        Format::Table => {
            output::print_columns(&["ID", "KIND", "STATE", "NAME", "SITES"], rows)?;
            note_site_requests(&sentry, &accounts).await
        }
        Format::Csv => output::print_csv(&["id", "kind", "state", "name", "sites"], rows),
        Format::Json => output::print(serde_json::to_string_pretty(&accounts)?),
    }
}

pub async fn one(one: &OneAccount) -> Result<()> {
    let (sentry, terms) = one.target.connect_to_network().await?;
    let account = find_account(&sentry, "--account", &one.account).await?;
    output::print_lines(describe(&account, &terms))?;
    if account.kind == AccountKind::Publisher {
        let requests = MarketClient(sentry.connection.to_market())
            .site_requests(Some(account.id))
            .await?;
        output::print_lines(
            requests
                .iter()
                .map(|request| line("asks for", site_with_proof(request))),
        )?;
    }
    let mut record = match sentry
        .changes(Some(&account.id.to_string()), i64::MAX)
        .await
    {
        // An account may see itself, but the record is the operator's.
        Err(error) if error.status() == Some(403) => return Ok(()),
        record => record?,
    };
    record.changes.truncate(CHANGES_SHOWN);
    output::print("")?;
    print_changes(&[record], &terms)
}

pub async fn changes(args: &ChangesArgs) -> Result<()> {
    let (sentry, terms) = args.target.connect_to_network().await?;
    let subject = match &args.account {
        Some(name) => Some(find_holder(&sentry, name).await?.to_string()),
        None => args.channel.as_ref().map(ToString::to_string),
    };
    let mut pages = Vec::new();
    let mut before = i64::MAX;
    loop {
        let page = sentry.changes(subject.as_deref(), before).await?;
        match page.changes.last() {
            Some(oldest) if oldest.number < before => before = oldest.number,
            _ => return print_changes(&pages, &terms),
        }
        pages.push(page);
    }
}

/// Returns an account in words, one fact to a line.
pub fn describe(account: &Account, terms: &NetworkTerms) -> Vec<String> {
    let mut lines = vec![
        line("name", &account.name),
        line("id", account.id),
        line("kind", account.kind.name()),
        line("state", state(account)),
        line("added", terms.timezone.show(account.created.0)),
    ];
    if account.kind == AccountKind::Advertiser {
        let campaigns = if account.trusted {
            "are trusted, and run at once"
        } else {
            "wait for approval"
        };
        lines.push(line("campaigns", campaigns));
        return lines;
    }
    lines.push(match &account.sites[..] {
        [] => line("sites", "none, so no page earns anything yet"),
        _ => line(
            "sites",
            format_args!("{}, with all pages and subdomains", sites(account)),
        ),
    });
    lines.push(match &account.pay_to {
        Some(address) if is_recipient(address.as_str()) => line("pay to", address),
        Some(address) => line(
            "pay to",
            format_args!("{address}, which a file for PayPal leaves out"),
        ),
        None => line(
            "pay to",
            "no address, so its money is carried until it has one",
        ),
    });
    lines.push(match &account.commission {
        Some(rate) => line("commission", rate),
        None => line("commission", "the network's"),
    });
    lines
}

async fn note_site_requests(sentry: &SentryClient, accounts: &[Arc<Account>]) -> Result<()> {
    if accounts
        .iter()
        .all(|account| account.kind != AccountKind::Publisher)
    {
        return Ok(());
    }
    for request in MarketClient(sentry.connection.to_market())
        .site_requests(None)
        .await?
    {
        if let Some(account) = accounts
            .iter()
            .find(|account| account.id == request.publisher)
        {
            output::note(format_args!(
                "{} asks for {}",
                account.name,
                site_with_proof(&request)
            ));
        }
    }
    Ok(())
}

fn site_with_proof(request: &SiteCheck) -> String {
    let hostname = &request.hostname;
    match &request.proofs[..] {
        [] => format!("{hostname}, with no proof"),
        proofs => format!("{hostname}, with a proof by {}", proofs.join(" and ")),
    }
}

fn state(account: &Account) -> &'static str {
    if account.suspended {
        "suspended"
    } else {
        "active"
    }
}

fn sites(account: &Account) -> String {
    Vec::from_iter(account.sites.iter().map(|site| site.as_str())).join(" ")
}

fn print_changes(pages: &[ChangeList], terms: &NetworkTerms) -> Result<()> {
    let mut rows = Vec::new();
    for ChangeList { changes, names } in pages {
        let name_of = |id: String| {
            id.parse()
                .ok()
                .and_then(|id| names.get(&id))
                .cloned()
                .unwrap_or(id)
        };
        for change in changes {
            rows.push([
                terms.timezone.show(change.made.0),
                name_of(change.author.to_string()),
                name_of(change.subject.clone()),
                change.what.clone(),
            ]);
        }
    }
    output::print_table(["WHEN", "WHO", "OF", "CHANGE"], rows)
}
