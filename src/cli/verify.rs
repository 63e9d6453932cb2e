//! `tollgate verify`

use anyhow::{Context, Result, ensure};

use super::access::Target;
use super::output;
use crate::client::PublicKey;
use crate::model::aggregate::LinkHash;
use crate::model::channel::ChannelId;

/// The flags of `tollgate verify`.
#[derive(clap::Args)]
pub struct Args {
    /// The channel's id
    #[arg(long, value_name = "ID", env = "TOLLGATE_CHANNEL")]
    channel: ChannelId,
    /// The sentry's public key, as `tollgate key show` prints it [default: the one that the sentry
    /// names]
    #[arg(long, value_name = "HEX")]
    public_key: Option<PublicKey>,
    /// A head that was noted earlier, as this command prints it. Fail if the log no longer holds it
    #[arg(long, value_name = "HASH", value_parser = parse_hash)]
    head: Option<LinkHash>,
    #[command(flatten)]
    target: Target,
}

fn parse_hash(text: &str) -> Result<LinkHash, &'static str> {
    let bytes = hex::decode(text.trim().trim_start_matches("0x")).unwrap_or_default();
    LinkHash::try_from(bytes).map_err(|_| "expected a link's hash as 64 hex digits")
}

pub async fn run(args: &Args) -> Result<()> {
    let sentry = args.target.connect().await?;
    let key = match args.public_key {
        Some(key) => key,
        None => {
            let named = sentry.public_key().await?;
            let named = named.context("an AdEx sentry does not sign its log")?;
            output::note(format_args!(
                "trusting the key that the sentry names, {named}; pin it with --public-key"
            ));
            named
        }
    };
    let noted = args.head.map(hex::encode);
    let mut head = hex::encode(LinkHash::default());
    let mut holds_noted = noted.as_ref().is_none_or(|noted| *noted == head);
    let mut links = 0_u64;
    let mut log = sentry.log(&args.channel).verified_by(key);
    while let Some(page) = log.next_page().await? {
        for aggregate in page {
            head = aggregate.hash().unwrap_or_default().to_ascii_lowercase();
            holds_noted |= noted.as_ref() == Some(&head);
            links += 1;
        }
    }
    // A caller that sees only its own rows, and has none, is shown an empty log.
    let is_hidden = links == 0 && sentry.summary(&args.channel).await?.spent.is_none();
    ensure!(
        !is_hidden,
        "this token sees only its own rows: use a validator's, an admin's or the creator's"
    );
    ensure!(
        holds_noted,
        "the log is a sound chain of {links} links, but none is that head: it has been restored, cut short or rewritten"
    );
    output::print(format_args!("ok: {links} links, head {head}"))
}
