//! `tollgate account add`, `edit`, `suspend` and `resume`

use anyhow::Result;
use serde_json::{Value, json};

use super::find::{OneAccount, find_account};
use super::show::describe;
use crate::cli::access::Target;
use crate::cli::output;
use crate::model::account::{AccountKind, Line};
use crate::model::identity::Identity;
use crate::model::money::Rate;
use crate::model::site::Hostname;

/// The flags that `add` and `edit` share.
#[derive(clap::Args)]
struct Fields {
    /// A site on which the publisher is paid, with all its pages and subdomains; may repeat
    #[arg(long, value_name = "URL", value_parser = Hostname::parse_site)]
    site: Vec<Hostname>,
    /// Where the publisher's money goes, such as the address of its PayPal account
    #[arg(long, value_name = "ADDRESS")]
    pay_to: Option<Line>,
    /// The publisher's own rate, such as 25%, in place of the network's
    #[arg(long, value_name = "PERCENT")]
    commission: Option<Rate>,
    /// Let the advertiser's new campaigns run without your approval
    #[arg(long)]
    trusted: bool,
}

/// The flags of `tollgate account add`.
#[derive(clap::Args)]
#[group(id = "kind", required = true, args = ["publisher", "advertiser"])]
pub struct AddArgs {
    /// The account shows ads, and is paid
    #[arg(long, conflicts_with = "trusted")]
    publisher: bool,
    /// The account makes campaigns, and is invoiced
    #[arg(long, conflicts_with_all = ["site", "pay_to", "commission"])]
    advertiser: bool,
    /// What the account is called, which no other may be
    #[arg(long)]
    name: Line,
    /// The identity of someone who has a key already, or earnings from before [default: a new one]
    #[arg(long)]
    id: Option<Identity>,
    #[command(flatten)]
    fields: Fields,
    #[command(flatten)]
    target: Target,
}

/// The flags of `tollgate account edit`.
#[derive(clap::Args)]
#[group(id = "change", required = true, multiple = true, args = [
    "name", "site", "remove_site", "pay_to", "no_pay_to", "commission", "network_commission", "trusted", "untrusted",
])]
#[command(
    after_help = "--site adds to the sites that the publisher has, and so approves one that it has asked for."
)]
pub struct EditArgs {
    /// The account's new name
    #[arg(long)]
    name: Option<Line>,
    #[command(flatten)]
    fields: Fields,
    /// Stop paying the publisher on this site; may repeat
    #[arg(long, value_name = "URL", value_parser = Hostname::parse_site)]
    remove_site: Vec<Hostname>,
    /// Remove the publisher's address, so that its money is carried
    #[arg(long, conflicts_with = "pay_to")]
    no_pay_to: bool,
    /// Give the publisher the network's rate again
    #[arg(long, conflicts_with = "commission")]
    network_commission: bool,
    /// Make the advertiser's new campaigns wait for your approval again
    #[arg(long, conflicts_with = "trusted")]
    untrusted: bool,
    #[command(flatten)]
    one: OneAccount,
}

impl Fields {
    /// Returns the body of a request, with only the fields whose flags were given.
    fn to_json(&self) -> Value {
        let mut body = json!({});
        if !self.site.is_empty() {
            body["sites"] = json!(self.site);
        }
        if let Some(address) = &self.pay_to {
            body["payTo"] = json!(address);
        }
        if let Some(rate) = &self.commission {
            body["commission"] = json!(rate);
        }
        if self.trusted {
            body["trusted"] = json!(true);
        }
        body
    }
}

pub async fn add(args: &AddArgs) -> Result<()> {
    let (sentry, terms) = args.target.connect_to_network().await?;
    let mut body = args.fields.to_json();
    body["kind"] = json!(if args.publisher {
        AccountKind::Publisher
    } else {
        AccountKind::Advertiser
    });
    body["name"] = json!(args.name);
    body["id"] = json!(args.id);
    let account = sentry.add_account(&body).await?;
    describe(&account, &terms)
        .into_iter()
        .for_each(output::note);
    output::print(account.id)
}

pub async fn edit(args: &EditArgs) -> Result<()> {
    let mut body = args.fields.to_json();
    body["name"] = json!(args.name);
    for (is_given, key, value) in [
        (
            !args.remove_site.is_empty(),
            "removeSites",
            json!(args.remove_site),
        ),
        (args.no_pay_to, "payTo", Value::Null),
        (args.network_commission, "commission", Value::Null),
        (args.untrusted, "trusted", json!(false)),
    ] {
        if is_given {
            body[key] = value;
        }
    }
    let (sentry, terms) = args.one.target.connect_to_network().await?;
    let id = find_account(&sentry, "--account", &args.one.account)
        .await?
        .id;
    output::print_lines(describe(&sentry.edit_account(id, &body).await?, &terms))
}

pub async fn set_suspended(one: &OneAccount, is_suspended: bool) -> Result<()> {
    let (sentry, _) = one.target.connect_to_network().await?;
    let id = find_account(&sentry, "--account", &one.account).await?.id;
    let account = sentry
        .edit_account(id, &json!({"suspended": is_suspended}))
        .await?;
    let consequence = match (account.kind, account.suspended) {
        (AccountKind::Publisher, true) => {
            "is suspended. It earns nothing more, and what no statement has covered waits until you resume it or withhold that."
        }
        (AccountKind::Advertiser, true) => "is suspended, and all of its campaigns are held.",
        (_, false) => "is active.",
    };
    output::print(format_args!("{} {consequence}", account.name))
}
