//! The known names of countries, operating systems, browsers, engines and languages, and their common aliases.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use celes::LookupTable;

use super::user_agent::{browser_names, engine_names, system_names};

/// The largest edit distance at which a known name is suggested for an unknown one.
const MAX_TYPOS: usize = 2;
const MAX_NAME_BYTES: usize = 80;

/// The known names of one kind, such as countries or browsers, with their aliases.
pub struct Vocabulary {
    /// The kind of name, worded to follow "is not" in an error message, such as "a country".
    kind: &'static str,
    /// The canonical names that each name or alias stands for, keyed by its [`plain`] form.
    meanings: BTreeMap<String, Vec<String>>,
}

const EU_MEMBERS: &str =
    "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK";

pub static COUNTRIES: LazyLock<Vocabulary> = LazyLock::new(|| {
    // Geo files and proxies use these codes for regions, Tor, anonymous proxies and unknown locations.
    let unofficial = ["XK", "EU", "AP", "T1", "A1", "A2", "O1", "XX", "ZZ"];
    let mut countries = Vocabulary::new("a country", unofficial.map(str::to_owned).into(), "");
    for country in celes::Country::get_countries() {
        let long_name = country.long_name.trim_start_matches("The ");
        for spelling in [country.alpha2, country.alpha3, long_name]
            .iter()
            .chain(country.aliases.iter())
        {
            countries.set(spelling, country.alpha2);
        }
    }
    countries.add_aliases(
        "GB: UK, Britain, Great Britain, United Kingdom; AE: UAE; KR: South Korea; GR: EL",
    );
    for member in EU_MEMBERS.split(' ') {
        countries.add_aliases(&format!("{member}: EU, European Union, EEA"));
    }
    countries.add_aliases("IS: EEA; LI: EEA; NO: EEA");
    countries
});

pub static SYSTEMS: LazyLock<Vocabulary> = LazyLock::new(|| {
    let aliases = "Mac OS: Mac, OS X, Mac OS X, Macintosh; iOS: iPadOS, iPhone, iPhone OS; \
        Chromium OS: Chrome OS, Chromebook; Windows: Win, Microsoft Windows; Linux: GNU/Linux; \
        Mint: Linux Mint; Arch: Arch Linux";
    Vocabulary::new("a system", system_names(), aliases)
});

pub static BROWSERS: LazyLock<Vocabulary> = LazyLock::new(|| {
    let aliases = "Chrome: Google Chrome, Chrome Mobile, Mobile Chrome; \
        Edge: Microsoft Edge, MS Edge; Firefox: Mozilla Firefox, Firefox Mobile, Mobile Firefox; \
        IE: Internet Explorer, Microsoft Internet Explorer, MSIE; Safari: Apple Safari; \
        Mobile Safari: Apple Safari, Safari Mobile, iOS Safari; \
        Samsung Internet: Samsung, Samsung Browser; Yandex: Yandex Browser; \
        Chrome WebView: Android WebView, WebView; Chrome Headless: Headless Chrome; \
        GSA: Google App; Brave: Brave Browser; Silk: Amazon Silk; UCBrowser: UC";
    Vocabulary::new("a browser", browser_names(), aliases)
});

pub static ENGINES: LazyLock<Vocabulary> = LazyLock::new(|| {
    Vocabulary::new(
        "an engine",
        engine_names(),
        "WebKit: AppleWebKit; Blink: Chromium",
    )
});

/// The codes of ISO 639-1, with three that it has withdrawn and old devices still send.
const LANGUAGE_CODES: &str = "aa ab ae af ak am an ar as av ay az ba be bg bh bi bm bn bo br bs ca \
    ce ch co cr cs cu cv cy da de dv dz ee el en eo es et eu fa ff fi fj fo fr fy ga gd gl gn gu \
    gv ha he hi ho hr ht hu hy hz ia id ie ig ii ik io is it iu ja jv ka kg ki kj kk kl km kn ko \
    kr ks ku kv kw ky la lb lg li ln lo lt lu lv mg mh mi mk ml mn mr ms mt my na nb nd ne ng nl \
    nn no nr nv ny oc oj om or os pa pi pl ps pt qu rm rn ro ru rw sa sc sd se sg si sk sl sm sn \
    so sq sr ss st su sv sw ta te tg th ti tk tl tn to tr ts tt tw ty ug uk ur uz ve vi vo wa wo \
    xh yi yo za zh zu in iw ji";

pub static LANGUAGES: LazyLock<Vocabulary> = LazyLock::new(|| {
    let aliases = "ar: Arabic; bg: Bulgarian; bn: Bengali; cs: Czech; da: Danish; de: German; \
        el: Greek; en: English; es: Spanish; fa: Persian; fi: Finnish; fr: French; he: Hebrew; \
        hi: Hindi; hu: Hungarian; id: Indonesian; it: Italian; ja: Japanese; ko: Korean; \
        ms: Malay; nb: Norwegian; nn: Norwegian; no: Norwegian; nl: Dutch; pl: Polish; \
        pt: Portuguese; ro: Romanian; ru: Russian; sk: Slovak; sr: Serbian; sv: Swedish; \
        th: Thai; tr: Turkish; uk: Ukrainian; ur: Urdu; vi: Vietnamese; zh: Chinese";
    let codes = LANGUAGE_CODES
        .split_whitespace()
        .map(str::to_owned)
        .collect();
    Vocabulary::new("a language, such as en or pt-BR", codes, aliases)
});

impl Vocabulary {
    fn new(kind: &'static str, names: Vec<String>, aliases: &str) -> Self {
        let mut vocabulary = Self {
            kind,
            meanings: BTreeMap::new(),
        };
        for name in names {
            vocabulary.add(&name, &name);
        }
        vocabulary.add_aliases(aliases);
        vocabulary
    }

    /// Adds the aliases from a table of the form `Name: alias, alias; Name: alias`.
    fn add_aliases(&mut self, table: &str) {
        for (name, aliases) in table.split(';').filter_map(|entry| entry.split_once(':')) {
            for alias in aliases.split(',') {
                self.add(alias, name.trim());
            }
        }
    }

    fn add(&mut self, spelling: &str, name: &str) {
        let names = self.meanings.entry(plain(spelling)).or_default();
        if !names.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            names.push(name.to_owned());
        }
    }

    fn set(&mut self, spelling: &str, name: &str) {
        self.meanings.insert(plain(spelling), vec![name.to_owned()]);
    }

    /// Returns the canonical names that `text` stands for, which are the names that visitors are matched by.
    pub fn find(&self, text: &str) -> Option<&[String]> {
        self.meanings.get(&plain(text)).map(Vec::as_slice)
    }

    /// Returns the error message for an unknown name, with a suggestion if a known name is close. The message has no
    /// subject: it begins with "is not".
    pub fn refusal(&self, text: &str) -> String {
        let given = plain(&text[..text.floor_char_boundary(MAX_NAME_BYTES)]);
        let distance = |known: &str| {
            // "Windows 11" means Windows, whatever the version's length.
            if known.len() > 2 && given.trim_end_matches(char::is_numeric) == known {
                return 0;
            }
            strsim::damerau_levenshtein(&given, known)
        };
        let nearest = self
            .meanings
            .iter()
            .map(|(known, names)| (distance(known), names))
            .min();
        match nearest {
            Some((typos, names)) if typos <= MAX_TYPOS && 2 * typos < given.len() => {
                format!(
                    "is not {}; did you mean {}?",
                    self.kind,
                    capitalised_like(text, &names[0])
                )
            }
            _ => format!("is not {}", self.kind),
        }
    }
}

/// Returns the known name that `given` is most likely a typo of, if any is close enough.
pub fn nearest<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let given = plain(&given[..given.floor_char_boundary(MAX_NAME_BYTES)]);
    let distances = known
        .into_iter()
        .map(|name| (strsim::damerau_levenshtein(&given, &plain(name)), name));
    let (typos, name) = distances.min()?;
    (typos <= MAX_TYPOS && 2 * typos < given.len()).then_some(name)
}

/// Normalises a name for comparison, by keeping only its letters and digits, in lower case.
pub fn plain(name: &str) -> String {
    name.chars()
        .filter(|character| character.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

fn capitalised_like(given: &str, name: &str) -> String {
    let mut name = name.to_owned();
    if given.starts_with(char::is_uppercase)
        && name.len() > 2
        && let Some(first) = name.get_mut(..1)
    {
        first.make_ascii_uppercase();
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::vectors;

    #[test]
    fn every_name_that_a_visitor_can_have_is_known() {
        for vector in [
            vectors("user-agents.jsonl"),
            vectors("user-agents-rare.jsonl"),
        ]
        .concat()
        {
            for (key, vocabulary) in [
                ("userAgentOS", &SYSTEMS),
                ("userAgentBrowserFamily", &BROWSERS),
                ("engine", &ENGINES),
            ] {
                if let Some(name) = vector[key].as_str() {
                    let found = vocabulary.find(name).unwrap_or_default();
                    assert!(
                        found.iter().any(|known| known.eq_ignore_ascii_case(name)),
                        "{name}"
                    );
                }
            }
        }
    }
}
