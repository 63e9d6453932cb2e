//! Checking that values are safe in the ad view's HTML, into which the ad view writes them unescaped.

fn is_plain(character: char) -> bool {
    !(character.is_control() || character.is_whitespace() || "\"'`<>\\".contains(character))
}

/// Whether a URL is safe in an `href` or `src` attribute. It must begin literally with one of `schemes`, so that no
/// HTML entity can turn it into a `javascript:` URL.
pub fn is_safe_url(url: &str, schemes: &[&str]) -> bool {
    let has_scheme = |(scheme, rest): (&str, &str)| {
        !rest.is_empty()
            && schemes
                .iter()
                .any(|known| known.eq_ignore_ascii_case(scheme))
    };
    url.split_once("://").is_some_and(has_scheme) && url.chars().all(is_plain)
}

/// Whether text is safe inside a quoted string in an event handler attribute. An `&` is refused too, because an HTML
/// entity could encode a quote.
pub fn is_safe_in_script(text: &str) -> bool {
    !text.is_empty()
        && text
            .chars()
            .all(|character| is_plain(character) && character != '&')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_cannot_break_out_is_safe() {
        for good in [
            "https://shop.example/a?b=1&c=%27#d",
            "HTTP://bücher.example",
        ] {
            assert!(is_safe_url(good, &["http", "https"]), "{good}");
        }
        for bad in [
            "javascript:alert(1)",
            "javascript://%0aalert(1)",
            "&#106;avascript://x",
            " https://shop.example",
            "https://shop.example/\"onclick=\"x",
            "https://shop.example/'",
            "https://shop.example/<b>",
            "https://",
        ] {
            assert!(!is_safe_url(bad, &["http", "https"]), "{bad}");
        }
        assert!(is_safe_in_script("https://validator.example:8005/v4"));
        for bad in ["a');x('", "a&#39;", "a\\", "a\"", "a\n", "a\u{2028}", ""] {
            assert!(!is_safe_in_script(bad), "{bad}");
        }
    }
}
