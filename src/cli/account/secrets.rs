//! `tollgate account link`, `token` and `revoke`

use anyhow::Result;

use super::find::{OneAccount, find_holder};
use crate::cli::access::Target;
use crate::cli::output;
use crate::model::account::{Line, OPERATOR};

/// The flags of `tollgate account link`.
#[derive(clap::Args)]
pub struct LinkArgs {
    /// The account's name or id; the default is for your own link, which you must give to nobody
    #[arg(long, value_name = "NAME_OR_ID", default_value = OPERATOR)]
    account: Line,
    #[command(flatten)]
    target: Target,
}

pub async fn link(LinkArgs { account, target }: &LinkArgs) -> Result<()> {
    let (sentry, terms) = target.connect_to_network().await?;
    let link = sentry
        .new_link(find_holder(&sentry, account).await?)
        .await?;
    let end = terms.timezone.show(link.expires.0);
    output::note(format_args!(
        "This link signs in as {account}. It works once, until {end}:"
    ));
    output::print(link.link)
}

pub async fn token(OneAccount { account, target }: &OneAccount) -> Result<()> {
    let (sentry, _) = target.connect_to_network().await?;
    output::print(
        sentry
            .new_token(find_holder(&sentry, account).await?)
            .await?
            .token,
    )
}

pub async fn revoke(OneAccount { account, target }: &OneAccount) -> Result<()> {
    let (sentry, _) = target.connect_to_network().await?;
    sentry.revoke(find_holder(&sentry, account).await?).await?;
    output::print(format_args!(
        "All links, sessions and tokens of {account} have ended."
    ))
}
