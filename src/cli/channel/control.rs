//! `tollgate channel pause`, `resume` and `target`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};

use crate::campaign::controls::{CountryCodes, RuleChange, countries_warning, parse_country};
use crate::campaign::rule_mistakes;
use crate::cli::access::OneChannel;
use crate::cli::list::{List, parse_sites};
use crate::cli::{output, reach};
use crate::client::{Sentries, SentryClient};
use crate::formats::text_file;
use crate::model::channel::ChannelId;
use crate::model::event_type::UPDATE_TARGETING;
use crate::model::json;
use crate::model::reply::CampaignState;
use crate::model::site::Hostname;
use crate::model::spec::MAX_SPEC_BYTES;

/// The size limit of a rules file. It is above the limit of a spec, to leave room for white space.
const MAX_RULES_FILE_BYTES: usize = 8 * MAX_SPEC_BYTES;

/// The flags of `tollgate channel target`.
#[derive(clap::Args)]
#[group(id = "aim", required = true, multiple = true, args = ["countries", "anywhere", "rules"])]
pub struct TargetArgs {
    /// Pay only for visitors from these, such as US,DE or Germany
    #[arg(long, alias = "country", value_name = "LIST", value_delimiter = ',', value_parser = parse_country)]
    countries: Vec<CountryCodes>,
    /// Pay for visitors from every country
    #[arg(long, conflicts_with = "countries")]
    anywhere: bool,
    /// A JSON array of pricing rules, in place of all but the pause, the start, the countries and the sites
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    #[command(flatten)]
    one: OneChannel,
}

/// The flags that say which sites a campaign runs on.
#[derive(clap::Args)]
pub struct SiteFlags {
    /// Run only on these sites and their subdomains, such as news.example,blog.example; "" for all
    #[arg(long, alias = "site", value_name = "LIST", value_parser = parse_sites)]
    sites: Vec<List<Hostname>>,
    /// Never run on these sites or their subdomains; "" for none
    #[arg(long, alias = "not-site", value_name = "LIST", value_parser = parse_sites)]
    not_sites: Vec<List<Hostname>>,
}

impl SiteFlags {
    pub fn change(&self) -> RuleChange {
        RuleChange {
            sites: List::join(&self.sites),
            not_sites: List::join(&self.not_sites),
            ..RuleChange::default()
        }
    }
}

pub async fn set_paused(one: &OneChannel, is_paused: bool) -> Result<()> {
    let (channel, sentries) = one.open().await?;
    let change = RuleChange {
        is_paused: Some(is_paused),
        ..RuleChange::default()
    };
    let done = if is_paused { "paused" } else { "resumed" };
    change_rules(&sentries, &channel.id, &change, done).await?;
    reach::warn_of_limits(&sentries.first, &channel.id).await;
    Ok(())
}

pub async fn target(args: &TargetArgs) -> Result<()> {
    let change = RuleChange {
        countries: (args.anywhere || !args.countries.is_empty())
            .then(|| CountryCodes::join(&args.countries)),
        other_rules: args.rules.as_deref().map(read_rules).transpose()?,
        ..RuleChange::default()
    };
    let (channel, sentries) = args.one.open().await?;
    if let Some(rules) = &change.other_rules {
        output::warn_each(rule_mistakes::in_rules(rules, "rules", &channel.spec));
    }
    if !args.countries.is_empty() {
        for sentry in sentries.iter() {
            let limits = sentry.limits().await.unwrap_or_default();
            output::warn_each(countries_warning(sentry.url(), &limits));
        }
    }
    change_rules(&sentries, &channel.id, &change, "targeted").await?;
    reach::warn_of_limits(&sentries.first, &channel.id).await;
    Ok(())
}

/// Applies the change to each validator's own copy of the rules, so that one's rules never overwrite the other's.
pub(super) async fn change_rules(
    sentries: &Sentries,
    id: &ChannelId,
    change: &RuleChange,
    done: &str,
) -> Result<()> {
    let update = async |sentry: &SentryClient| {
        let rules = change.applied_to(sentry.channel(id).await?.rules());
        // A sentry takes new rules for a closed channel, as AdEx's does, though they can have no effect.
        if let Ok(summary) = sentry.summary(id).await {
            let is_closed = summary.state == CampaignState::Closed;
            ensure!(!is_closed, "the campaign is closed for good");
            if let Some(hold) = summary.hold {
                output::warn(format_args!(
                    "the campaign stays held, and pays for nothing: {hold}"
                ));
            }
        }
        let event = json!({"type": UPDATE_TARGETING, "targetingRules": rules});
        sentry.submit_one(id, event, &[]).await?;
        Ok(done)
    };
    output::print_outcome(&sentries.on_each(update).await)
}

fn read_rules(path: &Path) -> Result<Vec<Value>> {
    let text = text_file::read(path, MAX_RULES_FILE_BYTES)?;
    let name = path.display();
    match json::parse(&text).with_context(|| format!("{name} is not valid JSON"))? {
        Value::Array(rules) => Ok(rules),
        _ => bail!("{name} must hold a JSON array of rules"),
    }
}
