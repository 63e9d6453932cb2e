//! Ordered tables of signs: the first sign that a header shows gives the name.

use regex::bytes::{Regex, RegexBuilder};

/// A name, and the pattern that shows it.
///
/// Patterns ignore case, and `#` in one stands for the first character of a version. `$1` in a name is the
/// pattern's group, in the header's own spelling. ` UNLESS word` voids a match if that word comes later.
pub type Sign = (&'static str, &'static str);

pub struct Signs {
    compiled: Vec<(&'static str, Option<Regex>, Option<&'static str>)>,
}

impl Signs {
    pub fn compile(table: &[Sign]) -> Self {
        let compile = |&(name, sign): &Sign| {
            let (pattern, unless) = sign
                .split_once(" UNLESS ")
                .map_or((sign, None), |(sign, word)| (sign, Some(word)));
            let regex = RegexBuilder::new(&pattern.replace('#', r"[\w.]"))
                .case_insensitive(true)
                .unicode(false)
                .build();
            (name, regex.ok(), unless)
        };
        Self {
            compiled: table.iter().map(compile).collect(),
        }
    }

    pub fn name(&self, header: &str) -> Option<String> {
        let header = header.as_bytes();
        self.compiled.iter().find_map(|(name, regex, unless)| {
            let found = regex
                .as_ref()
                .filter(|regex| regex.is_match(header))?
                .captures_iter(header)
                .find(|found| {
                    let rest = &header[found.get(0).map_or(0, |whole| whole.end())..];
                    unless.is_none_or(|word| {
                        !rest
                            .windows(word.len())
                            .any(|text| text.eq_ignore_ascii_case(word.as_bytes()))
                    })
                })?;
            let spelled = found
                .iter()
                .skip(1)
                .flatten()
                .next()
                .map_or(&[][..], |group| group.as_bytes());
            Some(name.replace("$1", &String::from_utf8_lossy(spelled)))
        })
    }

    #[cfg(test)]
    pub fn broken(&self) -> usize {
        self.compiled
            .iter()
            .filter(|(_, regex, _)| regex.is_none())
            .count()
    }
}
