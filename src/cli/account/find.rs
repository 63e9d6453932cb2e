//! Finding the account that a flag names.

use std::sync::Arc;

use anyhow::{Context, Result};

use crate::cli::access::Target;
use crate::client::SentryClient;
use crate::model::account::{Account, Holder, Line, OPERATOR};

/// The flags of a command about one account.
#[derive(clap::Args)]
pub struct OneAccount {
    /// The account's name or id
    #[arg(long, value_name = "NAME_OR_ID")]
    pub account: Line,
    #[command(flatten)]
    pub target: Target,
}

/// Returns the account with this name or id. `flag` is what gave it.
pub async fn find_account(sentry: &SentryClient, flag: &str, name: &Line) -> Result<Arc<Account>> {
    let found = sentry.accounts(Some(name)).await?.accounts.pop();
    found.with_context(|| {
        format!("{flag}: you have no account called \"{name}\"; see `tollgate account list`")
    })
}

/// Returns the identity that `--account` names. The operator, an admin and an earner from before the network was
/// closed have no account, so an id is taken as it is.
pub async fn find_holder(sentry: &SentryClient, name: &Line) -> Result<Holder> {
    if name.folded() == OPERATOR {
        return Ok(Holder::Operator);
    }
    Ok(Holder::Id(match name.folded().parse() {
        Ok(id) => id,
        Err(_) => find_account(sentry, "--account", name).await?.id,
    }))
}
