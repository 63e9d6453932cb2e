//! Bot detection by user agent. Refusing a person is worse than admitting a bot, so a header that names a browser or a
//! device passes unless it also identifies a crawler or a tool.

use std::sync::LazyLock;

use regex::{Regex, RegexBuilder};

/// Patterns for a phone's model, maker or carrier. These are removed before matching, because they may contain any
/// word. A crawler's name is told from a model by its version, which a model does not have before `Build/`.
const DEVICE: &[&str] = &[
    r"(\bandroid[ /]?[\d.]*;)(?:[^()/]|\([^()]*\))*(?:\)|build/)",
    r"\bfb(?:dv|md|mf|bd|cr)/[^;\]]*",
    r"\bcubot",
];

/// Patterns by which automated clients identify themselves: a word for what they do, or their owner's URL or email.
const DECLARATIONS: &[&str] = &[
    r"bots?\b|bot[_/\d]|crawl|spider|scrap(?:e|ing|y)|slurp|archiver|indexer|harvest",
    r"headless|phantomjs|selenium|puppeteer|playwright|lighthouse|prerender|htmlunit",
    r"scann?er|\bscan\b|monitor|checker|check\b|validator|fetcher|uptime|synthetic|\bprobe",
    r"preview|inspect|audit|screenshot|thumbnail|transcoder|analy[sz]er|\bseo|\brss\b",
    r"https?://|\bwww\.|[a-z0-9]@[a-z0-9-]+\.[a-z]{2,}|; google-[a-z]|gecko; compatible",
];

/// Patterns for apps that people use, but that the list of crawlers also has, or shares a name with.
const APPS: &[&str] = &[
    r"\bfban/|\bfb_iab/|\bfbav/|\bmetaiab\b|\biabmv/|\[wa(?:4a|ios)/|instagram \d|\bviber/|whatsapp/.* device/|slack_ssb",
    r"microsoft office|microsoft outlook|ms-office|outlook-(?:ios|android|express)|^mail/",
    r"sogoumobilebrowser|sogoumse|sogousearch|daumapps|liebaofast|qqdownload|peoplepal",
    r"podcastaddict/.*android|netnewswire/|\breeder/|\bfluid/",
];

/// Patterns for the proxies through which people read mail, and for the players and libraries that fetch a video ad's
/// pixels. They cannot run a script, so they are people only when they ask for the pixel.
const PIXEL_FETCHERS: &[&str] = &[
    r"image ?proxy|mail ?proxy|\bggpht\.com|fastmail|proton ?mail|\bhey\.com|thunderbird",
    r"vlc|\blavf|\bmpv\b|gstreamer|\bkodi|exoplayer|media3|stagefright|applecoremedia|nsplayer",
    r"\bplex|\bokhttp|\bdalvik|\bcronet|\broku|itunes|spotify|\bsonos|\bcrkey",
];

/// Patterns for an operating system, a browser engine or a kind of device. A header that matches none is a tool's.
const PLATFORMS: &[&str] = &[
    r"android|iphone|ipad|ipod|ios\b|cfnetwork|darwin|macintosh|mac ?os|\bos ?x|mac_p",
    r"windows|\bwin(?:10|32|64|nt|9\d)|linux|x11|\bcros\b|bsd|amiga|morphos|beos|palm",
    r"applewebkit|gecko|msie|trident|opera|presto|konqueror|netfront|browser|\bucweb",
    r"lynx|links|w3m|dillo|netsurf|mosaic|midp|symbian|nokia|blackberry|\bwap|tizen|kaios",
    r"harmony|tv\b|appletv|tvos|roku|playstation|nintendo|xbox",
];

/// The compiled patterns, or `None` if one fails to compile, which a test rules out.
static SIGNS: LazyLock<Option<Signs>> = LazyLock::new(Signs::compile);

struct Signs {
    device: Regex,
    declaration: Regex,
    app: Regex,
    pixel_fetcher: Regex,
    platform: Regex,
}

impl Signs {
    fn compile() -> Option<Self> {
        let any_of = |patterns: &[&str]| {
            // Word boundaries are made ASCII-only, because Unicode ones would force the slow regex engine.
            let pattern = patterns.join("|").replace(r"\b", r"(?-u:\b)");
            RegexBuilder::new(&pattern)
                .case_insensitive(true)
                .build()
                .ok()
        };
        Some(Self {
            device: any_of(DEVICE)?,
            declaration: any_of(DECLARATIONS)?,
            app: any_of(APPS)?,
            pixel_fetcher: any_of(PIXEL_FETCHERS)?,
            platform: any_of(PLATFORMS)?,
        })
    }
}

/// Compiles the patterns and the list of crawlers.
pub fn prepare() {
    LazyLock::force(&SIGNS);
    iscrawl::crawler_info("-");
}

/// Whether this `User-Agent` belongs to an automated client. An empty header counts as one.
pub fn is_bot(header: &str) -> bool {
    let Some(signs) = &*SIGNS else { return false };
    let header = signs.device.replace_all(header, "$1");
    if signs.declaration.is_match(&header) {
        return true;
    }
    if signs.app.is_match(&header) {
        return false;
    }
    is_listed(&header) || !signs.platform.is_match(&header)
}

/// Whether a header that [`is_bot`] has refused is a bot's at the pixel too. It needs no browser or system
/// there: Apple's mail proxy says only `Mozilla/5.0`, and a player may give only its own name.
pub fn is_bot_at_pixel(header: &str) -> bool {
    let Some(signs) = &*SIGNS else { return false };
    if signs.pixel_fetcher.is_match(header) {
        return false;
    }
    header.trim().is_empty() || signs.declaration.is_match(header) || is_listed(header)
}

/// Whether the header contains the name of a listed crawler as a whole word.
fn is_listed(header: &str) -> bool {
    let Some(crawler) = iscrawl::crawler_info(header) else {
        return false;
    };
    let name = crawler
        .pattern
        .split(|character: char| !character.is_ascii_alphanumeric())
        .next()
        .unwrap_or_default();
    let is_whole_word = |(at, _): (usize, &str)| {
        !header[..at].ends_with(char::is_alphanumeric)
            && !header[at + name.len()..].starts_with(char::is_alphabetic)
    };
    name.is_empty() || header.match_indices(name).any(is_whole_word)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::vectors;

    fn phone(model: &str, more: &str) -> String {
        format!(
            "Mozilla/5.0 (Linux; Android 15; {model}) AppleWebKit/537.36 Chrome/142.0 Mobile Safari/537.36{more}"
        )
    }

    #[test]
    fn people_pass_whatever_their_phone_or_app_is_called() {
        let common = vectors("user-agents.jsonl")
            .into_iter()
            .filter(|vector| vector["userAgentOS"].is_string());
        let common = common.map(|vector| vector["userAgent"].as_str().unwrap().to_owned());
        for header in common.chain([
            phone("HTC Butterfly Build/X1; wv", ""),
            phone("Spider (2024)", ""),
            phone("K", " Viber/22.0.0.0"),
            phone("K; wv", " MetaIAB Facebook"),
            phone("K", " NewsApp/5 BuildCode/95"),
            "[FBAN/FB4A;FBAV/567.1;FBPN/com.facebook.katana;FBMF/CUBOT;FBDV/Scanner;]".into(),
            "Weather/3 CFNetwork/1498 Darwin/23.6.0".into(),
        ]) {
            assert!(!is_bot(&header), "{header}");
        }
    }

    #[test]
    fn mail_proxies_and_players_pass_at_the_pixel_and_crawlers_do_not() {
        for header in [
            "Mozilla/5.0",
            "Mozilla/5.0 (Windows NT 5.1; rv:11.0) Gecko Firefox/11.0 (via ggpht.com GoogleImageProxy)",
            "YahooMailProxy; https://help.yahoo.com/kb/yahoo-mail-proxy-SLN28749.html",
            "VLC/3.0.21 LibVLC/3.0.21",
            "Lavf/61.7.100",
            "okhttp/4.12.0",
            "UnheardOfPlayer/2.1",
        ] {
            assert!(!is_bot_at_pixel(header), "{header}");
        }
        for header in [
            "",
            "curl/8.5.0",
            "python-requests/2.32",
            "Mozilla/5.0 (compatible; Googlebot/2.1)",
        ] {
            assert!(is_bot_at_pixel(header), "{header}");
        }
    }

    #[test]
    fn programs_do_not() {
        for header in [
            "".into(),
            "python-requests/2.32".into(),
            "UnheardOf/1.0".into(),
            "facebookexternalhit/1.1".into(),
            "Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101 (+https://new.example/about)".into(),
            phone("Nexus 5X Build/MMB29P", " (compatible; Googlebot/2.1)"),
            phone("Pixel 2 Build/OPD3; Storebot-Google/1.0", ""),
        ] {
            assert!(is_bot(&header), "{header}");
        }
    }
}
