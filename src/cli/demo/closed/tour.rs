//! What the closed demo says, in the terminal and on its pages.

use anyhow::Result;

use super::accounts::Tokens;
use super::calendar::DAYS;
use crate::cli::demo::sample::{self, Reader};
use crate::cli::demo::site::Words;
use crate::client::links;
use crate::model::url::HttpUrl;

pub const WORDS: Words = Words {
    below_ad: r#"<p>Click it, and within seconds <a href="$DASHBOARD">your dashboard</a> shows what the click has earned
        you, after the network's commission.</p>
      <p>A campaign pays for one view and one click a minute from each visitor. Until then, a reload brings the ad that
        pays next best, or none.</p>"#,
    after_click: r#"<p>Your click has gone to the network, which bills the advertiser for it and pays the publisher.
        <a href="$DASHBOARD">See it as the publisher</a>."#,
};

/// Returns the text that is printed once the network runs.
pub fn text(network: &HttpUrl, page: &HttpUrl, operator: &str, tokens: &Tokens) -> Result<String> {
    let advertiser = tokens.of(sample::CREATOR.parse()?)?;
    let publisher = tokens.of(sample::PUBLISHER.parse()?)?;
    let [as_operator, as_advertiser, as_publisher] =
        [operator, advertiser, publisher].map(|token| links::dashboard(network, None, token));
    let reader = Reader {
        role: "operator",
        token: operator,
    };
    let curl_lines = sample::curl_lines(network, &sample::CHANNEL.parse()?, advertiser, reader);
    Ok(format!(
        "Tollgate is running an ad network on {network}, with {DAYS} days of made-up history.

See an ad on a publisher's page, and click it:  {page}/

Open the dashboard, each link in a tab of its own,
   as the operator:  {as_operator}
  as an advertiser:  {as_advertiser}
    as a publisher:  {as_publisher}

Or paste these into another terminal. They go to the campaign \"sample\".

{curl_lines}

Ctrl-C stops the demo and deletes its data. With --open, it runs an open network of two validators instead."
    ))
}
