//! The made-up visitors of the demos' live traffic.

use super::setup::COUNTRY_HEADER;

const COUNTRIES: [&str; 7] = ["US", "US", "DE", "BR", "BG", "US", "JP"];
const USER_AGENTS: [&str; 3] = [
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36",
    "Mozilla/5.0 (Android 14; Mobile; rv:133.0) Gecko/133.0 Firefox/133.0",
    "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 Version/18.1 Mobile/15E148 Safari/604.1",
];

/// A visitor, as a proxy describes one. A few are bots, or are in no country.
pub struct Visitor {
    address: String,
    agent: &'static str,
    country: &'static str,
}

impl Visitor {
    /// Makes a visitor up from random bytes.
    pub fn new(random: [u8; 4]) -> Self {
        let [country, agent, host, prefix] = random.map(usize::from);
        Self {
            // These addresses are reserved for documentation. There are so few that some repeat and hit the rate limit.
            address: format!("2001:db8:{:x}:{host:x}::1", prefix % 6),
            agent: match agent {
                ..16 => "Googlebot/2.1",
                _ => USER_AGENTS[agent % USER_AGENTS.len()],
            },
            country: match country {
                ..8 => "XX",
                _ => COUNTRIES[country % COUNTRIES.len()],
            },
        }
    }

    pub fn headers(&self) -> [(&'static str, &str); 3] {
        [
            ("x-forwarded-for", &self.address),
            ("user-agent", self.agent),
            (COUNTRY_HEADER, self.country),
        ]
    }
}
