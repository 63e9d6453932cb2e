//! `tollgate publisher`

use std::sync::Arc;

use anyhow::{Result, ensure};
use futures_util::StreamExt;

use super::output;
use super::runtime::block_on;
use super::settings::Settings;
use crate::market::sites::{Category, Ruling, SITES_ARE_GIVEN, Site, SiteProof, Sites};
use crate::model::identity::Identity;
use crate::model::site::SiteAddress;
use crate::store::folder::FolderInUse;
use crate::store::postgres::Sharing;
use crate::store::sqlite::beside::Attached;
use crate::{market, store};

/// The subcommands of `tollgate publisher`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Check a publisher's claim to a site, or decide it
    Verify {
        /// The publisher's address
        id: Identity,
        /// The site, as https://HOSTNAME
        url: SiteAddress,
        /// Accept the claim without a proof
        #[arg(long, group = "decision")]
        force: bool,
        /// Refuse every claim to this hostname
        #[arg(long, group = "decision")]
        blacklist: bool,
        /// Undo --force and --blacklist
        #[arg(long, group = "decision")]
        reset: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Show or correct a site's categories
    Categories {
        /// The site, as https://HOSTNAME
        url: SiteAddress,
        /// IAB codes to add, with commas between
        #[arg(long, value_name = "CODES", value_delimiter = ',')]
        add: Vec<Category>,
        /// IAB codes to remove, whatever gave them
        #[arg(long, value_name = "CODES", value_delimiter = ',')]
        remove: Vec<Category>,
        /// Set or clear the incentivized flag; the keyword check then leaves it alone
        #[arg(long, value_name = "BOOL")]
        incentivized: Option<bool>,
        #[command(flatten)]
        settings: Settings,
    },
    /// Check one site again now, or all of them
    Refresh {
        /// The site, as https://HOSTNAME
        url: Option<SiteAddress>,
        #[command(flatten)]
        settings: Settings,
    },
}

pub fn run(command: &Command) -> Result<()> {
    match command {
        Command::Verify {
            id,
            url,
            force,
            blacklist,
            reset,
            settings,
        } => {
            ensure!(settings.load()?.network.is_none(), SITES_ARE_GIVEN);
            let decided = |is_set: bool| (is_set || *reset).then_some(is_set);
            let ruling = Ruling {
                force: decided(*force),
                blacklist: decided(*blacklist),
                ..Ruling::default()
            };
            let sites = open(settings)?;
            block_on(async {
                print_proof(&sites.verify(*id, url.clone(), ruling).await?.proof_for(*id))
            })
        }
        Command::Categories {
            url,
            add,
            remove,
            incentivized,
            settings,
        } => {
            let ruling = Ruling {
                add: add.clone(),
                remove: remove.clone(),
                incentivized: *incentivized,
                ..Ruling::default()
            };
            let sites = open(settings)?;
            block_on(async {
                let site = sites.rule(url.clone(), ruling).await?;
                output::print_lines(site.categories())
            })
        }
        Command::Refresh { url, settings } => block_on(refresh(&open(settings)?, url.as_ref())),
    }
}

/// Opens the market's records of sites. If the market is running, it sees a change to them within a second.
fn open(settings: &Settings) -> Result<Sites> {
    let config = settings.load()?;
    let folder = market::folder(&config);
    let store = match store::open(&config, &folder, Sharing::Beside) {
        Err(error) if error.is::<FolderInUse>() => Arc::new(Attached::open(&folder)?),
        opened => opened?,
    };
    market::open_sites(&store, &config.market)
}

fn print_proof(proof: &SiteProof) -> Result<()> {
    let (hostname, publisher) = (&proof.hostname, &proof.publisher);
    output::warn_each(&proof.failures);
    let proofs = proof.proofs.join(", ");
    let line = if proof.blacklisted {
        format!("{hostname} is blacklisted")
    } else if proof.verified {
        format!("{hostname} belongs to {publisher} ({proofs})")
    } else if proofs.is_empty() {
        format!("{hostname} shows no proof for {publisher}")
    } else {
        format!("{hostname} belongs to an older claim, though {publisher} passes too ({proofs})")
    };
    output::print(line)
}

async fn refresh(sites: &Sites, only: Option<&SiteAddress>) -> Result<()> {
    let mut due = sites.all().await?;
    if let Some(SiteAddress { hostname, .. }) = only {
        due.retain(|site| site.hostname == *hostname);
        ensure!(!due.is_empty(), "nobody has claimed {hostname}");
    }
    let mut checks = std::pin::pin!(sites.recheck(due));
    while let Some(site) = checks.next().await {
        print_site(&site?)?;
    }
    Ok(())
}

fn print_site(site: &Site) -> Result<()> {
    let hostname = &site.address.hostname;
    let failures = site.findings.failures.iter();
    output::warn_each(failures.map(|failure| format!("{hostname}: {failure}")));
    match site.owner() {
        Some(owner) => output::print(format_args!("{hostname} belongs to {owner}")),
        None if site.blacklisted => output::print(format_args!("{hostname} is blacklisted")),
        None => output::print(format_args!("{hostname} has no proven owner")),
    }
}
