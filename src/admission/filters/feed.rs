//! Parsing feeds: lists of networks, in the text and JSON formats that their providers publish.

use std::mem;

use super::addresses::{Addresses, MAX_ENTRIES, without_comment};
use super::feed_line::{Table, is_heading};
use super::json_feed;

pub const MAX_FEED_BYTES: usize = 128 << 20;
/// The longest line of a feed. It is limited because each line is copied while it is parsed. This length is enough for
/// close to a million entries.
const MAX_LINE_BYTES: usize = 16 << 20;
/// The number of bytes at the start of a feed in which its first lines are looked for.
const SAMPLE_BYTES: usize = 64 << 10;

/// Builds one address list from one or more feeds.
pub struct FeedReader {
    addresses: Addresses,
    entries: usize,
    has_asn_database: bool,
}

/// Why a feed cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadFeed(String);

impl FeedReader {
    pub fn new(has_asn_database: bool) -> Self {
        Self {
            addresses: Addresses::default(),
            entries: 0,
            has_asn_database,
        }
    }

    /// Adds a feed's entries to the list. Fails if any part of the feed cannot be parsed, or if it has no entries.
    pub fn read(&mut self, mut feed: &[u8]) -> Result<(), BadFeed> {
        while let Some(rest) = feed.strip_prefix("\u{feff}".as_bytes()) {
            feed = rest;
        }
        let before = self.entries;
        if let [b'{' | b'[', ..] = feed.trim_ascii_start() {
            json_feed::each_entry(feed, |entry| self.add(entry)).map_err(BadFeed)?;
        } else {
            self.read_lines(feed)?;
        }
        if self.entries == before {
            return Err(BadFeed(
                "it lists no address, prefix or AS number".to_owned(),
            ));
        }
        Ok(())
    }

    pub fn finish(mut self) -> Addresses {
        self.addresses.merge();
        self.addresses
    }

    fn read_lines(&mut self, feed: &[u8]) -> Result<(), BadFeed> {
        let table = Table::of(&String::from_utf8_lossy(
            &feed[..feed.len().min(SAMPLE_BYTES)],
        ));
        let mut is_first = true;
        for (index, line) in feed.split(|byte| *byte == b'\n').enumerate() {
            let at_line = |problem| BadFeed(format!("line {}: {problem}", index + 1));
            for part in line.split(|byte| *byte == b'\r') {
                if part.len() > MAX_LINE_BYTES {
                    return Err(at_line(format!(
                        "it is over the limit of {MAX_LINE_BYTES} bytes for a line"
                    )));
                }
                // Lossy decoding is safe, because only a comment or a city's name could be in another encoding.
                let part = String::from_utf8_lossy(part);
                let part =
                    without_comment(&part).map_err(|problem| at_line(format!("it {problem}")))?;
                let part = part.trim();
                if part.is_empty() || mem::take(&mut is_first) && is_heading(part) {
                    continue;
                }
                table
                    .each_entry(part, |entry| self.add(entry))
                    .map_err(at_line)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, entry: &str) -> Result<(), String> {
        self.entries += 1;
        if self.entries > MAX_ENTRIES {
            return Err(format!("a list holds at most {MAX_ENTRIES} entries"));
        }
        self.addresses
            .add(entry, self.has_asn_database)
            .map_err(|problem| format!("\"{entry:.80}\" {problem}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(feed: impl AsRef<[u8]>) -> Result<String, String> {
        let mut reader = FeedReader::new(true);
        reader
            .read(feed.as_ref())
            .map_err(|error| error.to_string())?;
        Ok(reader.finish().to_lines())
    }

    #[test]
    fn each_published_form_gives_the_same_list() {
        let expected = "192.0.2.0-192.0.2.255\n2001:db8::-2001:db8::ff\n";
        for feed in [
            "# FireHOL\n192.0.2.0/24\n2001:db8::/120",
            "\u{feff}; DROP\r\n192.0.2.0/24 ; SBL1\r\n2001:db8::/120 ; SBL2\r\n",
            "2001:db8::/120\r192.0.2.0 - 192.0.2.255\r192.0.2.7",
            "192.0.2.0/24, 2001:db8::/120",
            "; 198.51.100.1\n192.0.2.0/24;SBL1\n2001:db8::/120; Berlin",
            "192.0.2.0/24,US,US-CA,San Francisco,94103\n\"2001:db8::/120\",,,,10115\n",
            "192.0.2.0/24; 2001:db8::/120",
            "192.0.2.0/25 ; 192.0.2.128 - 192.0.2.255;192.0.2.0/24;\n2001:db8::/120 ; AS64500",
            "192.0.2.0,192.0.2.255,\"Hosting, Inc.\",http://host.example/\n2001:db8::,2001:db8::ff,\n",
            "192.0.2.0\t192.0.2.255\t64500\tUS\t1 Net\n2001:db8::\t2001:db8::ff\t0\tNone",
            "192.0.2.0,192.0.2.255\n2001:db8::,2001:db8::ff",
            "start_ip,end_ip\n192.0.2.0,192.0.2.200\n192.0.2.9,192.0.2.255\n2001:db8::/120",
            r#"{"last_updated_timestamp": "2026-01-01", "regions": [{"region": "a", "cidrs": [{"cidr": "192.0.2.0/24", "tags": ["OCI"]}, {"cidr": "2001:db8::/120"}]}]}"#,
            r#"{"addresses": ["192.0.2.0/24"], "ipv6_addresses": ["2001:db8::/120"]}"#,
            r#"{"ssh_keys": ["ssh-rsa AA/1"], "version": "1.2.3.4", "ports": [443], "hooks": ["192.0.2.0/24", "192.0.2.1"], "pages": ["2001:db8::/120"], "domains": {"website": ["*.example"]}}"#,
            "ip_prefix,country\n192.0.2.0/24,GB\n2001:db8::/120,GB",
            "{\"cidr\":\"192.0.2.0/24\",\"sblid\":\"SBL1\"}\n{\"cidr\":\"2001:db8::/120\"}\n{\"type\":\"metadata\",\"records\":2}\n",
            r#"{"syncToken": "1", "prefixes": [{"ip_prefix": "192.0.2.0/24"}], "ipv6_prefixes": [{"ipv6_prefix": "2001:db8::/120"}]}"#,
            r#"{"prefixes": [{"ipv4Prefix": "192.0.2.0/24"}, {"ipv6Prefix": "2001:db8::/120", "scope": "eu"}]}"#,
            r#"{"changeNumber": 3, "values": [{"id": "A", "properties": {"regionId": 0, "addressPrefixes": ["192.0.2.0/24", "2001:db8::/120"]}}]}"#,
        ] {
            assert_eq!(read(feed).as_deref(), Ok(expected), "{feed}");
        }
        assert_eq!(
            read("AS174 # Cogent\n13335,Cloudflare\n").unwrap(),
            "AS174\nAS13335\n"
        );
        assert_eq!(read(expected).unwrap(), expected);
    }

    #[test]
    fn a_list_is_read_whole_and_a_name_is_no_entry() {
        for (feed, expected) in [
            (
                "192.0.2.1,192.0.2.9",
                "192.0.2.1-192.0.2.1\n192.0.2.9-192.0.2.9\n",
            ),
            ("AS1; AS2\n3;4\n5, 6", "AS1\nAS2\nAS3\nAS4\nAS5\nAS6\n"),
            (
                "AS64500,21 Vianet\n64501 3 Ireland\nAS64502 AS64503 1 Net",
                "AS64500\nAS64501\nAS64502\nAS64503\n",
            ),
            ("asn,name\n64500,360", "AS64500\n"),
            ("AS64500 ;\nAS64501 ; 2024", "AS64500\nAS64501\n"),
            (
                "192.0.2.1,192.0.2.9\n192.0.2.1,192.0.2.9,note",
                "192.0.2.1-192.0.2.1\n192.0.2.9-192.0.2.9\n",
            ),
            (
                r#"{"prefixes": ["192.0.2.1"], "exclude": ["10.0.0.0/8"]}"#,
                "192.0.2.1-192.0.2.1\n",
            ),
            (
                r#"{"src": "192.0.2.9/list.txt", "hosts": ["192.0.2.1"]}"#,
                "192.0.2.1-192.0.2.1\n",
            ),
        ] {
            assert_eq!(read(feed).as_deref(), Ok(expected), "{feed}");
        }
    }

    #[test]
    fn a_name_in_another_encoding_is_passed_over() {
        for feed in [
            &b"192.0.2.1,CH,,Z\xfcrich # \xff"[..],
            b"{\"city\": \"Z\xfcrich\", \"cidr\": \"192.0.2.1\"}",
        ] {
            assert_eq!(read(feed).unwrap(), "192.0.2.1-192.0.2.1\n");
        }
    }

    #[test]
    fn json_gives_as_numbers_and_names_a_bad_entry() {
        let feed = "{\"asn\": 174, \"cc\": 1}\n[1.5, null, true, \" AS3 \"]";
        assert_eq!(read(feed).unwrap(), "AS3\nAS174\nAS65541\n");
        assert_eq!(
            read(r#"{"values": [{"asn": -1}]}"#).unwrap_err(),
            "\"-1\" is not an address, a prefix, a range or an AS number"
        );
    }

    #[test]
    fn what_passes_a_limit_is_refused_by_its_name() {
        let deep = "[".repeat(200) + &"]".repeat(200);
        for (feed, cause) in [
            (deep, "recursion limit exceeded"),
            ("-".repeat(MAX_LINE_BYTES + 1), "16777216 bytes for a line"),
            (
                format!("[{}1]", "1,".repeat(MAX_ENTRIES)),
                "2000000 entries",
            ),
        ] {
            let error = read(feed).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn a_feed_that_is_empty_cut_short_or_something_else_is_refused() {
        for (feed, cause) in [
            ("# nothing today\n", "it lists no address"),
            (r#"{"prefixes": []}"#, "it lists no address"),
            (
                r#"{"prefixes": [{"ip_prefix": "192.0.2.0/24"},"#,
                "it is not valid JSON",
            ),
            (
                "<!DOCTYPE html>\n<p>192.0.2.1",
                "line 1: \"<!DOCTYPE\" is not",
            ),
            (
                "192.0.2.1\n\n192.0.2.0/33",
                "line 3: \"192.0.2.0/33\" is not",
            ),
            (
                "192.0.2.1\n192.0.2.2;192.0.2.3;a",
                "line 2: it has the line \"192.0.2.2;192.0.2.3;a\", where ; begins a comment",
            ),
            ("3 Ireland,192.0.2.0/24", "line 1: it begins with a name"),
            (
                "\"0\",\"16777215\",\"-\"",
                "line 1: it has addresses that are written as numbers",
            ),
            (r#"{"hooks": ["192.0.2.0/33"]}"#, "\"192.0.2.0/33\" is not"),
            ("192.0.2.1\n@other", "line 2: \"@other\" is not"),
        ] {
            assert!(read(feed).unwrap_err().starts_with(cause), "{feed}");
        }
    }
}
