//! `tollgate token`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use jiff::{Span, SpanRelativeTo};

use super::output;
use super::settings::{Settings, sentry_key};
use super::signer::PasswordSource;
use crate::auth::key;
use crate::auth::signer::Signer;
use crate::config::Config;
use crate::model::identity::Spelled;
use crate::runtime::clock::Clock;

/// The flags of `tollgate token`.
#[derive(clap::Args)]
pub struct Args {
    /// The key or keystore to sign with [default: the sentry's own]
    #[arg(long, value_name = "FILE", env = "TOLLGATE_KEY")]
    key: Option<PathBuf>,
    /// The identity of the sentry that the token is for [default: the one in the settings]
    #[arg(long, value_name = "ID", alias = "aud")]
    audience: Option<Spelled>,
    /// How long it is valid, such as 15m, 12h or 30d
    #[arg(long, value_name = "DURATION", default_value = "1d", value_parser = parse_duration)]
    ttl: Duration,
    #[command(flatten)]
    password: PasswordSource,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<()> {
    let config = args.settings.load()?;
    let key = match &args.key {
        Some(path) => args.password.open(path)?,
        None => Signer::Ed25519(sentry_key(&config)?.into()),
    };
    let audience = match args.audience.clone() {
        Some(audience) => audience,
        None => sentry_identity(&config)?,
    };
    output::print(key.mint(&audience, Clock::system().now(), args.ttl, None))
}

/// Returns the identity of the sentry that the settings describe.
pub fn sentry_identity(config: &Config) -> Result<Spelled> {
    match &config.identity {
        Some(spelled) => Ok(spelled.clone()),
        None => Ok(key::uid_of(&sentry_key(config)?.verifying_key()).into()),
    }
}

pub fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let span = text
        .parse::<Span>()
        .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
    span.and_then(Duration::try_from)
        .map_err(|_| "expected a duration in s, m, h, d or w, such as 30d")
}
