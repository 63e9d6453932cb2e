//! The files that are served to browsers, embedded in the binary.

pub struct Asset {
    pub content_type: &'static str,
    pub text: &'static str,
}

const JAVASCRIPT: &str = "text/javascript; charset=utf-8";

pub const REPORTER: Asset = Asset { content_type: JAVASCRIPT, text: include_str!("tollgate.js") };
