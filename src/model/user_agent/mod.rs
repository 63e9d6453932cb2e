//! Naming a browser and its system as `ua-parser-js` 0.7 does, since the other validator prices by
//! those names.

mod apps;
mod bots;
mod browsers;
mod patterns;
mod systems;

use std::sync::{Arc, LazyLock, OnceLock};

use quick_cache::sync::Cache;

use self::browsers::{BROWSERS, ENGINES};
use self::systems::SYSTEMS;

/// The number of bytes of a header that are read, which is the same limit as in `ua-parser-js`.
const MAX_BYTES: usize = 500;
const CACHED_AGENTS: usize = 10_000;

static RECENT: LazyLock<Cache<Arc<str>, UserAgent>> = LazyLock::new(|| Cache::new(CACHED_AGENTS));

/// A parsed `User-Agent` header. Recent requests with the same header share one cached value, and each property is
/// computed when it is first needed.
#[derive(Clone, Debug)]
pub struct UserAgent(Arc<Names>);

#[derive(Debug, Default)]
struct Names {
    text: Arc<str>,
    os: OnceLock<Option<String>>,
    os_family: OnceLock<&'static str>,
    browser: OnceLock<Option<String>>,
    engine: OnceLock<Option<String>>,
    is_crawler: OnceLock<bool>,
    is_in_app: OnceLock<bool>,
}

impl UserAgent {
    pub fn new(header: &str) -> Self {
        let text = &header[..header.floor_char_boundary(MAX_BYTES)];
        RECENT.get(text).unwrap_or_else(|| {
            let agent = Self(Arc::new(Names {
                text: text.into(),
                ..Names::default()
            }));
            RECENT.insert(Arc::clone(&agent.0.text), agent.clone());
            agent
        })
    }

    /// Compiles the patterns, which the first request would otherwise wait for.
    pub fn prepare() {
        LazyLock::force(&SYSTEMS);
        LazyLock::force(&BROWSERS);
    }

    /// Compiles the list of crawlers. That costs time and megabytes of memory, so only a filter that needs the list
    /// calls this.
    pub fn prepare_crawlers() {
        bots::prepare();
    }

    pub fn is_crawler(&self) -> bool {
        *self.0.is_crawler.get_or_init(|| bots::is_bot(&self.0.text))
    }

    /// Whether a request for the pixel is a crawler's. Mail proxies and video players are not.
    pub fn is_crawler_at_pixel(&self) -> bool {
        self.is_crawler() && bots::is_bot_at_pixel(&self.0.text)
    }

    /// Whether the user agent is an app's web view.
    pub fn is_in_app(&self) -> bool {
        *self
            .0
            .is_in_app
            .get_or_init(|| apps::is_in_app(&self.0.text))
    }

    pub fn engine(&self) -> Option<&str> {
        self.0
            .engine
            .get_or_init(|| ENGINES.name(&self.0.text))
            .as_deref()
    }

    pub fn os(&self) -> Option<&str> {
        self.0
            .os
            .get_or_init(|| SYSTEMS.name(&self.0.text))
            .as_deref()
    }

    /// Returns the operating system's family, which comes from a short fixed list and is used in analytics.
    pub fn os_family(&self) -> &'static str {
        self.0
            .os_family
            .get_or_init(|| systems::family(self.os().unwrap_or_default()))
    }

    pub fn browser(&self) -> Option<&str> {
        self.0
            .browser
            .get_or_init(|| BROWSERS.name(&self.0.text))
            .as_deref()
    }
}

/// Returns every name that [`UserAgent::os`] or [`UserAgent::os_family`] can return. Letter case may differ.
pub fn system_names() -> Vec<String> {
    [SYSTEMS.names(), vec!["Other".to_owned()]].concat()
}

/// Returns every name that [`UserAgent::browser`] can return. Letter case may differ.
pub fn browser_names() -> Vec<String> {
    BROWSERS.names()
}

/// Returns every name that [`UserAgent::engine`] can return. Letter case may differ.
pub fn engine_names() -> Vec<String> {
    ENGINES.names()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::testing::vectors;

    #[test]
    fn every_pattern_compiles() {
        assert_eq!(BROWSERS.broken() + SYSTEMS.broken() + ENGINES.broken(), 0);
    }

    #[test]
    fn names_are_those_of_ua_parser_js() {
        for vector in [
            vectors("user-agents.jsonl"),
            vectors("user-agents-rare.jsonl"),
        ]
        .concat()
        {
            let agent = UserAgent::new(vector["userAgent"].as_str().unwrap());
            assert!(
                vector
                    .get("engine")
                    .is_none_or(|engine| *engine == json!(agent.engine())),
                "{vector}"
            );
            let expected = json!([vector["userAgentOS"], vector["userAgentBrowserFamily"]]);
            assert_eq!(
                json!([agent.os(), agent.browser()]),
                expected,
                "{}",
                vector["userAgent"]
            );
        }
    }

    #[test]
    fn families_are_few() {
        for (header, family) in [
            ("X11; Ubuntu; Linux x86_64", "Linux"),
            ("X11; fEdOrA; Linux x86_64", "Linux"),
            ("Linux; ANDROID 14", "Android"),
            ("Windows NT 10.0", "Windows"),
            ("curl/8", "Other"),
            (&format!("{}Windows NT 10.0", "€".repeat(200)), "Other"),
        ] {
            assert_eq!(UserAgent::new(header).os_family(), family);
        }
    }
}
