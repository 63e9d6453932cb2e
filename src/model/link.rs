//! An ad's link, and the macros in it.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use regex::{Captures, Regex};

use super::schema::as_text;
use super::time::UnixMs;
use super::url::{ESCAPED, HttpUrl};
use super::vocabulary::nearest;

const MAX_LINK_BYTES: usize = 2_048;
/// The warning for a link that cannot earn what its campaign offers for a conversion.
pub const NO_CLICK_ID: &str =
    "a link has no {clickid}, so no conversion can be reported for its clicks";
const CLICK_ID: &str = "{clickid}";
const MACROS: [&str; 11] = [
    "clickid",
    "campaign",
    "ad",
    "slot",
    "publisher",
    "host",
    "country",
    "os",
    "browser",
    "language",
    "unixtime",
];

/// Where a click on an ad leads. It is safe to write into HTML, and has no macro in its scheme or its host.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link(String);

/// What the macros stand for in one showing of an ad. A text is empty if its value is unknown.
#[derive(Clone, Copy, Default)]
pub struct MacroValues<'a> {
    /// Whether `{clickid}` stays, for the page to fill in at each click. Otherwise it becomes empty.
    pub keeps_click_id: bool,
    pub campaign: &'a str,
    pub ad: &'a str,
    pub slot: &'a str,
    pub publisher: &'a str,
    pub host: &'a str,
    pub country: &'a str,
    pub os: &'a str,
    pub browser: &'a str,
    pub language: &'a str,
    pub now: UnixMs,
}

impl Link {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns a warning for each macro that will not be filled in.
    pub fn warnings(&self) -> Vec<String> {
        let names = self
            .0
            .split('{')
            .skip(1)
            .filter_map(|rest| Some(rest.split_once('}')?.0));
        let warning = |name: &str| {
            let near = nearest(&name.to_lowercase(), MACROS);
            let hint = near
                .map(|known| format!("; did you mean {{{known}}}?"))
                .unwrap_or_default();
            format!("the link has {{{name}}}, which is no macro and is left as it is{hint}")
        };
        names
            .filter(|name| !MACROS.contains(name))
            .map(warning)
            .collect()
    }
}

/// Whether clicks on this link get an id, without which they cannot convert.
pub fn has_click_id(link: &str) -> bool {
    link.contains(CLICK_ID)
}

impl FromStr for Link {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // An ad view would write these characters into HTML unescaped.
        const UNSAFE: &AsciiSet = &CONTROLS
            .add(b'\'')
            .add(b'"')
            .add(b'`')
            .add(b'\\')
            .add(b'<')
            .add(b'>')
            .add(b' ');
        const IN_HOST: &str = "must have no macro in its scheme or its host";
        let text = text.trim();
        if split_origin(text).0.contains(['{', '}']) {
            return Err(IN_HOST);
        }
        let url = HttpUrl::parse_link(text)?;
        let encoded = utf8_percent_encode(url.0.as_str(), UNSAFE).to_string();
        let link = restore_braces(&encoded, text);
        if split_origin(&link).0.contains(['{', '}']) {
            return Err(IN_HOST);
        }
        if link.len() > MAX_LINK_BYTES {
            return Err("must be at most 2,048 bytes");
        }
        Ok(Self(link.into_owned()))
    }
}

impl fmt::Display for Link {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0)
    }
}

as_text!(Link as "Link");

impl MacroValues<'_> {
    /// Fills in the macros of a link, which may be any text from a spec. Its scheme and its host never change.
    pub fn fill<'l>(&self, link: &'l str) -> Cow<'l, str> {
        if !link.contains('{') {
            return link.into();
        }
        let (origin, rest) = split_origin(link);
        let mut parts = rest.split('{');
        let mut filled = format!("{origin}{}", parts.next().unwrap_or_default());
        for part in parts {
            let found = part
                .split_once('}')
                .and_then(|(name, after)| Some((self.value_of(name)?, after)));
            match found {
                Some((value, after)) => {
                    filled.extend(utf8_percent_encode(&value, ESCAPED).chain([after]))
                }
                None => filled.extend(["{", part]),
            }
        }
        filled.into()
    }

    fn value_of(&self, name: &str) -> Option<Cow<'_, str>> {
        let value = match name {
            "clickid" if !self.keeps_click_id => "",
            "campaign" => self.campaign,
            "ad" => self.ad,
            "slot" => self.slot,
            "publisher" => self.publisher,
            "host" => self.host,
            "country" => self.country,
            "os" => self.os,
            "browser" => self.browser,
            "language" => self.language,
            "unixtime" => return Some(self.now.seconds().to_string().into()),
            _ => return None,
        };
        // In a path, dots alone would lead to another page.
        Some(
            if value.bytes().all(|byte| byte == b'.') {
                ""
            } else {
                value
            }
            .into(),
        )
    }
}

/// Splits a link after its host and port. As in a browser, any number of slashes may follow the scheme.
pub fn split_origin(link: &str) -> (&str, &str) {
    let after_scheme = link.split_once(':').map_or(link, |(_, rest)| rest);
    let from_host = after_scheme
        .trim_start_matches(|next: char| matches!(next, '/' | '\\') || next.is_control());
    let rest = from_host.trim_start_matches(|next| !matches!(next, '/' | '\\' | '?' | '#'));
    link.split_at(link.len() - rest.len())
}

/// Puts back the braces that parsing a URL has escaped. A macro that was pasted with escaped ones, as an address bar
/// gives it, gets them too.
fn restore_braces<'a>(encoded: &'a str, given: &str) -> Cow<'a, str> {
    static IN_BRACES: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new("%7[Bb]([A-Za-z0-9_.:-]+)%7[Dd]").ok());
    let Some(pattern) = &*IN_BRACES else {
        return encoded.into();
    };
    pattern.replace_all(encoded, |found: &Captures<'_>| {
        let plain = format!("{{{}}}", &found[1]);
        if MACROS.contains(&&found[1]) || given.contains(&plain) {
            plain
        } else {
            found[0].to_owned()
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn link(text: &str) -> Link {
        text.parse().unwrap()
    }

    #[test]
    fn every_macro_is_filled_in_encoded_wherever_it_stands() {
        let values = MacroValues {
            keeps_click_id: true,
            campaign: "c",
            ad: "{slot}",
            slot: "s",
            publisher: "p",
            host: "..",
            country: "DE",
            os: "Mac OS",
            browser: "a&b=/",
            language: "pt-BR",
            now: UnixMs(5_999),
        };
        let all = MACROS.map(|name| format!("{{{name}}}")).join(",");
        let filled = "{clickid},c,%7Bslot%7D,s,p,,DE,Mac%20OS,a%26b%3D%2F,pt-BR,5";
        let everywhere = link(&format!("https://shop.example/{all}?{all}#{all}"));
        assert_eq!(
            values.fill(everywhere.as_str()),
            format!("https://shop.example/{filled}?{filled}#{filled}")
        );
        assert!(everywhere.warnings().is_empty());
        assert_eq!(
            MacroValues::default().fill("https://{host}.example/?c={clickid}"),
            "https://{host}.example/?c="
        );
    }

    #[test]
    fn no_macro_may_choose_the_site() {
        for text in [
            "https://{host}/",
            "https://{country}.shop.example/",
            "{os}://shop.example/",
            "https://shop.example{host}",
            "https://shop.example:{ad}/",
            "https:///{host}",
            "https:{host}/",
            "https://{ad}@shop.example/",
            "https://%7Bhost%7D.example/",
        ] {
            assert!(text.parse::<Link>().is_err(), "{text}");
        }
    }

    #[test]
    fn other_macros_are_left_with_a_warning_and_escaped_ones_are_read() {
        let given = link(" https://shop.example/{gclid}/it's?a={clickId}&b=%7bslot%7D&c=%7Bx%7D ");
        assert_eq!(
            given.as_str(),
            "https://shop.example/{gclid}/it%27s?a={clickId}&b={slot}&c=%7Bx%7D"
        );
        let warnings = given.warnings();
        assert_eq!(warnings.len(), 2);
        assert!(
            warnings[1].ends_with("did you mean {clickid}?"),
            "{warnings:?}"
        );
    }
}
