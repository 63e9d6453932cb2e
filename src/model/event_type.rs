//! The names of event types.

pub const IMPRESSION: &str = "IMPRESSION";
pub const CLICK: &str = "CLICK";
pub const CONVERSION: &str = "CONVERSION";
pub const CLOSE: &str = "CLOSE";
pub const UPDATE_TARGETING: &str = "UPDATE_TARGETING";

/// Returns the canonical name of an event type. The only alias is `CHANNEL_CLOSE`, the older name of `CLOSE`.
pub fn usual_spelling(event_type: &str) -> &str {
    if event_type == "CHANNEL_CLOSE" {
        CLOSE
    } else {
        event_type
    }
}

/// Whether events of this type change a channel instead of being paid.
pub fn is_control_type(event_type: &str) -> bool {
    matches!(usual_spelling(event_type), CLOSE | UPDATE_TARGETING)
}

/// Whether `name` is valid for a priced event type. A name needs a letter, because JavaScript would move a key like
/// `"7"` ahead of the others in an aggregate.
pub fn is_type_name(name: &str) -> bool {
    name.bytes().any(|byte| byte.is_ascii_uppercase())
        && name
            .bytes()
            .all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'-'))
        && !is_control_type(name)
}
