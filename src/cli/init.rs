//! `tollgate init`

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use url::Host;

use super::output::{self, shell_word};
use crate::auth::key;
use crate::auth::keystore::Keystore;
use crate::config::USUAL_ADDRESS;
use crate::model::currency::Currency;
use crate::model::money::{Money, Rate};
use crate::model::time::NamedZone;
use crate::model::url::HttpUrl;
use crate::store::folder::{create_private, create_whole};

const SETTINGS: &str = "tollgate.toml";
const LOG_KEY: &str = "key.pem";
const KEYSTORE: &str = "validator.json";
const PASSWORD: &str = "password";
const DATA: &str = "data";

/// The flags of `tollgate init`.
#[derive(clap::Args)]
pub struct Args {
    /// The folder for the settings, the keys and the data; nothing in it is ever replaced
    folder: PathBuf,
    /// Where everyone reaches the network, such as https://ads.example; http://127.0.0.1:8005 is for a trial
    #[arg(long, value_parser = HttpUrl::parse_root)]
    url: HttpUrl,
    /// What advertisers pay and publishers are paid in, such as USD; it cannot be changed later
    #[arg(long, value_name = "CODE")]
    currency: Currency,
    /// Your share of what is spent, such as 30%
    #[arg(long, value_name = "PERCENT")]
    commission: Rate,
    /// A publisher who is owed less than this is paid with a later statement
    #[arg(long, value_name = "AMOUNT", default_value = "0")]
    minimum_payout: Money,
    /// Where days begin, such as Europe/Berlin
    #[arg(long, value_name = "ZONE", default_value = "UTC")]
    timezone: NamedZone,
    /// The address and port to listen on [default: those of a loopback --url, or else 127.0.0.1:8005]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<SocketAddr>,
}

pub fn run(args: &Args) -> Result<()> {
    let path = |name| args.folder.join(name);
    for name in [SETTINGS, LOG_KEY, KEYSTORE, PASSWORD, DATA] {
        let exists = path(name)
            .try_exists()
            .with_context(|| path(name).display().to_string())?;
        ensure!(
            !exists,
            "{} already exists, and init never overwrites",
            path(name).display()
        );
    }
    create_private(&args.folder)
        .with_context(|| format!("cannot make {}", args.folder.display()))?;
    key::create(&path(LOG_KEY))?;
    Keystore::create_with_password_file(&path(KEYSTORE), &path(PASSWORD))?;
    create_whole(&path(SETTINGS), |draft| {
        Ok(std::fs::write(draft, args.settings())?)
    })
    .with_context(|| format!("cannot write {}", path(SETTINGS).display()))?;

    if args.url.0.scheme() == "http" && !args.url.is_loopback() {
        output::warn(
            "--url is not https, so browsers will block its ads on https pages, and tokens travel in the clear",
        );
    }
    args.print_next_steps(&std::path::absolute(path(SETTINGS))?)
}

impl Args {
    fn listen(&self) -> SocketAddr {
        if let Some(address) = self.listen {
            return address;
        }
        let url = &self.url.0;
        if !self.url.is_loopback() || url.scheme() != "http" {
            return USUAL_ADDRESS;
        }
        let ip: IpAddr = match url.host() {
            Some(Host::Ipv4(ip)) => ip.into(),
            Some(Host::Ipv6(ip)) => ip.into(),
            _ => Ipv4Addr::LOCALHOST.into(),
        };
        SocketAddr::new(ip, url.port().unwrap_or(80))
    }

    fn settings(&self) -> String {
        let Self {
            currency,
            commission,
            minimum_payout,
            ..
        } = self;
        let listen = self.listen();
        let url = toml::Value::from(self.url.to_string());
        let timezone = toml::Value::from(self.timezone.to_string());
        let mut text = format!(
            r#"# The settings of a closed network. `tollgate serve` reads them when it starts.
listen = "{listen}"
data_dir = "{DATA}"
# This key signs the logs, and makes its holder the operator.
key_file = "{LOG_KEY}"

[network]
# Campaigns, tags and sign-in links name this URL.
url = {url}
currency = "{currency}"
# This is your share of what is spent, unless a publisher has a rate of its own.
commission = "{commission}"
# A publisher who is owed less than this is paid with a later statement.
minimum_payout = "{minimum_payout}"
# Days begin at midnight in this zone.
timezone = {timezone}

[proxy]
# A proxy on this computer may name each visitor in X-Forwarded-For.
trusted = ["127.0.0.1", "::1"]

[worker]
keystore = "{KEYSTORE}"
password_file = "{PASSWORD}"
"#
        );
        if self.url.is_loopback() {
            text += "
# These two settings are for a trial. They give ads to pages on this computer, and pay for them.
[filters]
allow_local_referrers = true
[market]
allow_private_hosts = true
";
        }
        text
    }

    fn print_next_steps(&self, settings: &Path) -> Result<()> {
        let folder = self.folder.display();
        output::print(format_args!(
            "Wrote the settings and the keys to {folder}. Keep a copy of them in a safe place.\n\n\
             Next, start the network, and get your own link to its dashboard:\n\n  \
             export TOLLGATE_CONFIG={}\n  \
             tollgate serve &\n  \
             tollgate account link\n\n\
             Then add a publisher and an advertiser there, or with these commands:\n\n  \
             tollgate account add --publisher --name NAME --site https://SITE --pay-to EMAIL\n  \
             tollgate account add --advertiser --name NAME",
            shell_word(&settings.to_string_lossy())
        ))?;
        if !self.url.is_loopback() {
            let (url, listen) = (&self.url, self.listen());
            output::print(format_args!(
                "\nA proxy such as nginx must pass {url} on to http://{listen}."
            ))?;
        }
        Ok(())
    }
}
