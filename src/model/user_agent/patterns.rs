//! Ordered tables of patterns: the first that a header matches gives the name.

use regex::bytes::{Captures, Regex, RegexBuilder};
use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{Hir, HirKind};

/// A name, and the regular expression that a header must match to get that name.
///
/// Expressions ignore case, and `#` in an expression stands for the first character of a version. `$1` in a name is
/// replaced by the captured group, as the header spells it. A trailing ` UNLESS word` cancels a match if that word
/// appears later in the header.
pub type Pattern = (&'static str, &'static str);

/// Compiled patterns, in their order.
pub struct PatternTable(Vec<Compiled>);

struct Compiled {
    name: &'static str,
    /// The compiled expression, or `None` if it fails to compile, which a test rules out.
    regex: Option<Regex>,
    unless: Option<&'static str>,
}

impl PatternTable {
    pub fn compile(table: &[Pattern]) -> Self {
        Self(table.iter().map(Compiled::new).collect())
    }

    /// The name that the first matching pattern gives.
    pub fn name(&self, header: &str) -> Option<String> {
        self.0
            .iter()
            .find_map(|pattern| pattern.name(header.as_bytes()))
    }

    /// Returns every name that the table can produce. Text that comes from a capture group is in lower case.
    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for Compiled { name, regex, .. } in &self.0 {
            if !name.contains("$1") {
                names.push((*name).to_owned());
            } else if let Some(regex) = regex
                && let Ok(syntax) = regex_syntax::parse(regex.as_str())
            {
                names.extend(
                    group_texts(&syntax)
                        .iter()
                        .map(|text| name.replace("$1", text)),
                );
            }
        }
        names
    }

    /// How many patterns do not compile.
    #[cfg(test)]
    pub fn broken(&self) -> usize {
        self.0.iter().filter(|one| one.regex.is_none()).count()
    }
}

impl Compiled {
    fn new(&(name, pattern): &Pattern) -> Self {
        let (expression, unless) = match pattern.split_once(" UNLESS ") {
            Some((expression, word)) => (expression, Some(word)),
            None => (pattern, None),
        };
        let regex = RegexBuilder::new(&expression.replace('#', r"[\w.]"))
            .case_insensitive(true)
            .unicode(false)
            .build();
        Self {
            name,
            regex: regex.ok(),
            unless,
        }
    }

    fn name(&self, header: &[u8]) -> Option<String> {
        let regex = self.regex.as_ref()?;
        // `is_match` is cheaper than capturing groups, and most patterns do not match.
        if !regex.is_match(header) {
            return None;
        }
        let found = regex
            .captures_iter(header)
            .find(|found| !self.is_voided(found, header))?;
        let group = found.iter().skip(1).flatten().next();
        let spelled = group.map_or(&[][..], |group| group.as_bytes());
        Some(self.name.replace("$1", &String::from_utf8_lossy(spelled)))
    }

    fn is_voided(&self, found: &Captures<'_>, header: &[u8]) -> bool {
        let Some(word) = self.unless else {
            return false;
        };
        let rest = &header[found.get_match().end()..];
        rest.windows(word.len())
            .any(|text| text.eq_ignore_ascii_case(word.as_bytes()))
    }
}

/// Every text that a group of this expression can capture.
fn group_texts(syntax: &Hir) -> Vec<String> {
    let HirKind::Capture(group) = syntax.kind() else {
        return syntax.kind().subs().iter().flat_map(group_texts).collect();
    };
    let texts = Extractor::new().extract(&group.sub);
    let texts = texts.literals().unwrap_or_default().iter();
    texts
        .map(|text| String::from_utf8_lossy(text.as_bytes()).into_owned())
        .collect()
}
