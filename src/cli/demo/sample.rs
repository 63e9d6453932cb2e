//! The channel that both demos have, and the curl lines that are printed for it.

use serde_json::json;

use crate::client::links;
use crate::model::channel::ChannelId;
use crate::model::url::HttpUrl;

pub const CHANNEL: &str = "sample";
pub const CREATOR: &str = "0x3333333333333333333333333333333333333333";
pub const PUBLISHER: &str = "0x4444444444444444444444444444444444444444";

/// Who reads the log in the last curl line.
pub struct Reader<'a> {
    pub role: &'a str,
    pub token: &'a str,
}

/// Returns three curl lines, each after a sentence that says what it does.
pub fn curl_lines(
    sentry: &HttpUrl,
    channel: &ChannelId,
    creator_token: &str,
    Reader { role, token }: Reader<'_>,
) -> String {
    let (events, log) = (links::events(sentry, channel), links::log(sentry, channel));
    let [impression, click] =
        ["IMPRESSION", "CLICK"].map(|kind| json!({"type": kind, "publisher": PUBLISHER}));
    let one = json!({"events": [impression]});
    let batch = json!({"events": [impression, impression, click]});
    format!(
        "Post an impression, as an ad view does. A second one within a minute is refused:
curl -s {events} -H 'X-Forwarded-For: 192.0.2.1' -d '{one}'

Post a batch as the campaign's creator, who has no limit:
curl -s {events} -H 'Authorization: Bearer {creator_token}' -d '{batch}'

Read them back, priced, from the signed log, as the {role} does:
curl -s {log} -H 'Authorization: Bearer {token}'"
    )
}
