//! `tollgate verify`

use anyhow::{Context, Result, ensure};
use ed25519_dalek::VerifyingKey;

use super::access::Target;
use super::output;
use crate::ledger::chain::ChainCheck;
use crate::ledger::log::is_last_page;
use crate::model::aggregate::LinkHash;
use crate::model::channel::ChannelId;
use crate::model::time::UnixMs;

/// The flags of `tollgate verify`.
#[derive(clap::Args)]
pub struct Args {
    /// The channel's id
    #[arg(long, value_name = "ID", env = "TOLLGATE_CHANNEL")]
    channel: ChannelId,
    /// The sentry's public key, as `tollgate key show` prints it [default: the one that the sentry
    /// names]
    #[arg(long, value_name = "HEX", value_parser = parse_public_key)]
    public_key: Option<VerifyingKey>,
    /// A head that was noted earlier, as this command prints it. Fail if the log no longer holds it
    #[arg(long, value_name = "HASH", value_parser = parse_hash)]
    head: Option<LinkHash>,
    #[command(flatten)]
    target: Target,
}

fn parse_public_key(text: &str) -> Result<VerifyingKey> {
    from_hex(text).context("expected an Ed25519 public key as 64 hex digits")
}

fn parse_hash(text: &str) -> Result<LinkHash> {
    from_hex(text.trim()).context("expected a link's hash as 64 hex digits")
}

/// Reads hex digits, with or without `0x`.
fn from_hex<T: for<'a> TryFrom<&'a [u8]>>(text: &str) -> Option<T> {
    let bytes = hex::decode(text.trim_start_matches("0x")).ok()?;
    T::try_from(&bytes).ok()
}

pub async fn run(args: &Args) -> Result<()> {
    let remote = args.target.connect().await?;
    let key = match args.public_key {
        Some(key) => key,
        None => {
            let named = remote.identity().await?.public_key;
            output::note(format_args!(
                "trusting the key that the sentry names, {named}; pin it with --public-key"
            ));
            parse_public_key(&named)?
        }
    };
    let mut check = ChainCheck::new(key, args.channel.clone());
    let mut cursor = UnixMs(0);
    let mut holds_head = args.head.is_none_or(|noted| noted == check.head.hash);
    loop {
        let page = remote.next_aggregates(&args.channel, &mut cursor).await?;
        let at_end = is_last_page(&page);
        for aggregate in page {
            let is_whole = check.head.seq > 0 || aggregate.contains_key("totals");
            ensure!(
                is_whole,
                "this token sees only its own rows: use a validator's, an admin's or the creator's"
            );
            check.next(aggregate)?;
            holds_head |= args.head == Some(check.head.hash);
        }
        if at_end {
            ensure!(
                holds_head,
                "the log is a sound chain of {} links, but none is that head: it has been \
                 restored, cut short or rewritten",
                check.head.seq
            );
            return output::print(format_args!(
                "ok: {} links, head {}",
                check.head.seq,
                hex::encode(check.head.hash)
            ));
        }
    }
}
