//! Client hints and prefetch headers, which a browser sends alongside its user agent.

use std::borrow::Cow;

/// No older Chromium sends client hints by default, so a lower version in them is some other product's.
const FIRST_CHROMIUM_WITH_HINTS: u32 = 89;

/// A request's client hints, and whether the request is a prefetch.
/// The hints are kept as they were sent, because only one filter reads them.
#[derive(Clone, Debug, Default)]
pub struct Hints<'a> {
    /// Whether the browser is prefetching or prerendering a page that nobody has opened yet.
    pub is_prefetch: bool,
    brands: Cow<'a, [u8]>,
    platform: Cow<'a, [u8]>,
    is_mobile: bool,
}

/// The facts taken from the brand list in `Sec-CH-UA`.
#[derive(Clone, Copy, Debug, Default)]
struct Brands {
    /// Chromium's major version, if the list names Chromium.
    chromium: Option<u32>,
    /// Whether the list names a browser other than Chrome and Edge. Some of those give their own version as Chromium's.
    is_other_browser: bool,
    is_headless: bool,
    is_web_view: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Platform {
    Windows,
    Mac,
    Ios,
    Android,
    ChromeOs,
    Linux,
}

/// Each platform, with its `Sec-CH-UA-Platform` value and the substring that identifies it in a user agent. The first
/// match wins, because Android's user agent also contains `Linux`.
const PLATFORMS: [(Platform, &str, &str); 6] = [
    (Platform::Windows, "Windows", "Windows NT"),
    (Platform::Ios, "iOS", "like Mac OS X"),
    (Platform::Mac, "macOS", "Macintosh"),
    (Platform::Android, "Android", "Android"),
    (Platform::ChromeOs, "Chrome OS", "CrOS"),
    (Platform::Linux, "Linux", "Linux"),
];

impl<'a> Hints<'a> {
    /// Records one request header, whose name must be in lower case. Headers that are not hints are ignored.
    pub fn add(&mut self, name: &str, value: &'a [u8]) {
        match name {
            "sec-purpose" | "purpose" | "x-moz" => {
                let purpose = text_of(value).to_ascii_lowercase();
                self.is_prefetch |= purpose.contains("prefetch") || purpose.contains("prerender");
            }
            "sec-ch-ua" if !value.is_empty() => self.brands = value.into(),
            "sec-ch-ua-platform" => self.platform = value.into(),
            "sec-ch-ua-mobile" => self.is_mobile = value == b"?1",
            _ => {}
        }
    }

    pub fn into_owned(self) -> Hints<'static> {
        Hints {
            is_prefetch: self.is_prefetch,
            brands: self.brands.into_owned().into(),
            platform: self.platform.into_owned().into(),
            is_mobile: self.is_mobile,
        }
    }

    /// Whether the hints reveal a headless browser, or a browser or platform other than the one in `user_agent`.
    pub fn contradict(&self, user_agent: &str) -> bool {
        if !self.brands.is_empty() {
            let brands = Brands::parse(text_of(&self.brands));
            // An app may give its web view any user agent, and the hints do not change to match.
            if brands.is_web_view {
                return false;
            }
            if brands.contradict(user_agent) {
                return true;
            }
        }
        let name = text_of(&self.platform).trim_matches('"');
        let found = PLATFORMS.iter().find(|(_, hint, _)| *hint == name);
        let platform = found.map(|(platform, ..)| *platform);
        if platform.is_none() && !self.is_mobile {
            return false;
        }
        let found = PLATFORMS
            .iter()
            .find(|(.., mark)| user_agent.contains(mark));
        let Some(&(claimed, ..)) = found else {
            return false;
        };
        if self.is_mobile && matches!(claimed, Platform::Windows | Platform::Mac) {
            return true;
        }
        match (platform, claimed) {
            (None, _) => false,
            // These mismatches are real: a phone asks for the desktop site, or an Android app runs on another system.
            (Some(Platform::Android), Platform::Linux | Platform::ChromeOs) => false,
            (Some(Platform::Linux), Platform::Android | Platform::ChromeOs) => false,
            (Some(hinted), _) => hinted != claimed,
        }
    }
}

impl Brands {
    fn parse(list: &str) -> Self {
        let version = list.split_once(r#""Chromium";v=""#);
        // Every list has one made-up brand, such as `Not A Brand`.
        let brands = list
            .matches(";v=")
            .count()
            .saturating_sub(usize::from(list.contains("Brand")));
        Self {
            is_other_browser: brands > 1
                && !list.contains("Google Chrome")
                && !list.contains("Microsoft Edge"),
            chromium: version.and_then(|(_, rest)| leading_number(rest)),
            is_headless: list.contains("HeadlessChrome"),
            is_web_view: list.contains("WebView"),
        }
    }

    fn contradict(self, user_agent: &str) -> bool {
        if self.is_headless {
            return true;
        }
        let Some(hinted) = self.chromium else {
            return false;
        };
        let Some((_, claimed)) = user_agent.split_once("Chrome/") else {
            return true;
        };
        let is_own_version = self.is_other_browser || hinted < FIRST_CHROMIUM_WITH_HINTS;
        !is_own_version && leading_number(claimed) != Some(hinted)
    }
}

fn text_of(value: &[u8]) -> &str {
    str::from_utf8(value).unwrap_or_default()
}

fn leading_number(text: &str) -> Option<u32> {
    let digits = text.split(|next: char| !next.is_ascii_digit()).next()?;
    digits.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOWS: &str =
        "Mozilla/5.0 (Windows NT 10.0; Win64; x64) Chrome/131.0.0.0 Safari/537.36";
    const LINUX: &str = "Mozilla/5.0 (X11; Linux x86_64) Chrome/131.0.0.0 Safari/537.36";
    const FIREFOX: &str = "Mozilla/5.0 (Windows NT 10.0; rv:133.0) Gecko/20100101 Firefox/133.0";
    const CHROME: &str = r#""Google Chrome";v="131", "Chromium";v="131", "Not_A Brand";v="24""#;

    #[test]
    fn only_hints_that_no_real_browser_sends_contradict() {
        for (user_agent, name, value, expected) in [
            (WINDOWS, "accept", "*/*", false),
            (WINDOWS, "sec-ch-ua", CHROME, false),
            (WINDOWS, "sec-ch-ua", "", false),
            (WINDOWS, "sec-ch-ua", r#""Chromium";v="120""#, true),
            (WINDOWS, "sec-ch-ua", r#""HeadlessChrome";v="131""#, true),
            (FIREFOX, "sec-ch-ua", CHROME, true),
            (
                WINDOWS,
                "sec-ch-ua",
                r#""Chromium";v="120", "Not_A Brand";v="24""#,
                true,
            ),
            (
                WINDOWS,
                "sec-ch-ua",
                r#""Chromium";v="120", "Google Chrome";v="120""#,
                true,
            ),
            (
                WINDOWS,
                "sec-ch-ua",
                r#""Chromium";v="16", "Not_A Brand";v="24""#,
                false,
            ),
            (
                WINDOWS,
                "sec-ch-ua",
                r#""Opera";v="116", "Chromium";v="116", "Not_A Brand";v="24""#,
                false,
            ),
            (
                "Reader/2",
                "sec-ch-ua",
                r#""Android WebView";v="131", "Chromium";v="131""#,
                false,
            ),
            (WINDOWS, "sec-ch-ua-platform", r#""Windows""#, false),
            (WINDOWS, "sec-ch-ua-platform", r#""Linux""#, true),
            (WINDOWS, "sec-ch-ua-platform", r#""Unknown""#, false),
            (LINUX, "sec-ch-ua-platform", r#""Android""#, false),
            (WINDOWS, "sec-ch-ua-mobile", "?0", false),
            (WINDOWS, "sec-ch-ua-mobile", "?1", true),
        ] {
            let mut hints = Hints::default();
            hints.add(name, value.as_bytes());
            assert_eq!(hints.contradict(user_agent), expected, "{name}: {value}");
        }
    }
}
