//! The files that are served to browsers, embedded in the binary.

/// An embedded file.
pub struct Asset {
    pub content_type: &'static str,
    pub text: &'static str,
}

const JAVASCRIPT: &str = "text/javascript; charset=utf-8";

/// `/tollgate.js`, which pages use to report events.
pub const REPORTER: Asset = Asset {
    content_type: JAVASCRIPT,
    text: include_str!("../../browser/tollgate.js"),
};

/// Trusted Types with no policy make the browser refuse any string as HTML, so stored text can only
/// be text.
pub const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; \
    style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

/// A file under `/ui`.
pub fn file(name: &str) -> Option<Asset> {
    let (content_type, text) = match name {
        "index.html" => ("text/html; charset=utf-8", include_str!("index.html")),
        "style.css" => ("text/css; charset=utf-8", include_str!("style.css")),
        "icon.svg" => ("image/svg+xml", include_str!("icon.svg")),
        "app.js" => (JAVASCRIPT, include_str!("app.js")),
        "api.js" => (JAVASCRIPT, include_str!("api.js")),
        "channel.js" => (JAVASCRIPT, include_str!("channel.js")),
        "chart.js" => (JAVASCRIPT, include_str!("chart.js")),
        "dom.js" => (JAVASCRIPT, include_str!("dom.js")),
        "format.js" => (JAVASCRIPT, include_str!("format.js")),
        "forms.js" => (JAVASCRIPT, include_str!("forms.js")),
        "overview.js" => (JAVASCRIPT, include_str!("overview.js")),
        _ => return None,
    };
    Some(Asset { content_type, text })
}
