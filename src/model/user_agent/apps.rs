//! Telling an app's web view from a browser.

/// The substrings that Android's web view and well-known apps add to a user agent.
const MARKS: [&str; 21] = [
    "; wv)",
    "FBAN/",
    "FBAV/",
    "FB_IAB",
    "MetaIAB",
    "IABMV/",
    "[WA4A/",
    "[WAiOS/",
    "Instagram",
    "Barcelona ",
    " Line/",
    "MicroMessenger/",
    "Snapchat",
    "musical_ly",
    "BytedanceWebview",
    "Twitter",
    "[Pinterest/",
    "LinkedInApp",
    " GSA/",
    "KAKAOTALK",
    "Telegram-Android",
];

pub fn is_in_app(user_agent: &str) -> bool {
    // Every browser on iOS says `Safari/`, and a bare web view does not.
    let is_ios = user_agent.contains("like Mac OS X") && user_agent.contains("AppleWebKit/");
    is_ios && !user_agent.contains("Safari/") || MARKS.iter().any(|mark| user_agent.contains(mark))
}
