//! Operating systems.

use std::sync::LazyLock;

use super::patterns::{Pattern, PatternTable};

pub static SYSTEMS: LazyLock<PatternTable> =
    LazyLock::new(|| PatternTable::compile(&[COMMON, DEVICES, UNIXES].concat()));

const COMMON: &[Pattern] = &[
    ("$1", r"microsoft (windows) (?:vista|xp)"),
    (
        "$1",
        r"(windows iot|windows mobile|windows phone os|windows phone)",
    ),
    ("Windows", r"windows nt 6\.2; arm"),
    ("Windows", r"windows[ /][cent\d. ]+?\w UNLESS xbox"),
    ("Windows", r"win[39n]|win 9x [nt\d.]"),
    ("iOS", r"[adehimnop]{4}\b(?:; opera|.*os \w+ like mac)"),
    (
        "iOS",
        r"cfnetwork/.+darwin|ios;fbsv/[\d.]|iphone.+ios[ /][\d.]",
    ),
    ("Mac OS", r"mac os x"),
    ("Mac OS", r"macintosh|mac_powerpc\b UNLESS haiku"),
    ("$1", r"droid #.+(android[ -]x86|harmonyos)"),
    ("$1 Touch", r"(ubuntu) #+ like android"),
    (
        "$1",
        r"(android|bada|blackberry|kaios|maemo|meego|openharmony|qnx|rim tablet os|sailfish|series40|symbian|tizen|webos)",
    ),
];

const DEVICES: &[Pattern] = &[
    ("BlackBerry", r"\(bb10;"),
    ("Symbian", r"s60;|series ?60|symbos"),
    (
        "Firefox OS",
        r"mozilla/[\d.]+ \((?:mobile|mobile; [\w ]+|tablet|tv); rv:.+ gecko/#",
    ),
    ("webOS", r"web0s;.+rttv|\b(?:hpwos|wos)(?:browser)?/#"),
    ("watchOS", r"watch ?os[,/][\d.]|watch\d,\d/[\d.]"),
    ("Chromecast", r"crkey/[\d.]"),
    ("Chromium OS", r"cros \w+\)|cros \w+ #"),
    ("$1", r"panasonic;(viera)"),
    ("$1", r"(netrange)mmh"),
    ("$1", r"(nettv)/\d+\.#"),
    ("$1", r"(nintendo|playstation) [345a-ehilopr-w]"),
    ("$1", r"(xbox); +xbox [^);]"),
    ("$1", r"\b(joli|palm)\b"),
];

const UNIXES: &[Pattern] = &[
    ("$1", r"(mint)"),
    ("$1", r"(mageia|vectorlinux)[ ;]"),
    (
        "$1",
        r"(arch) linux|(centos|contiki|debian|deepin|elementary os|fedora|gentoo|linpus|linspire|mandriva|manjaro|minix|opensuse|pclinuxos|plan 9|raspbian|red ?hat|risc os|sabayon|slackware|suse|[klnx]?ubuntu|zenwalk)",
    ),
    ("$1", r"(hurd|linux)"),
    ("$1", r"(gnu)"),
    ("$1", r"\b(dragonfly|(?:free|ghost|net|open|pc-)?bsd)"),
    ("$1", r"(haiku) \w"),
    ("Solaris", r"sunos"),
    ("$1", r"(opensolaris|solaris)"),
    ("$1", r"(aix) "),
    (
        "$1",
        r"\b(amigaos|beos|fuchsia|hp-ux|morphos|openvms|os/2|serenityos)",
    ),
    ("$1", r"(unix)"),
];

const DISTRIBUTIONS: &str = "Arch,CentOS,Debian,Deepin,elementary \
                             OS,Fedora,Gentoo,Kubuntu,Linpus,Linspire,Linux,\
    Lubuntu,Mageia,Mandriva,Manjaro,Mint,openSUSE,PCLinuxOS,Raspbian,Red \
    Hat,RedHat,Sabayon,Slackware,SUSE,Ubuntu,\
    Ubuntu Touch,VectorLinux,Xubuntu,Zenwalk";

const FAMILIES: &str = "Android,Android-x86,BlackBerry,Chromium \
                        OS,FreeBSD,Fuchsia,HarmonyOS,iOS,KAIOS,Mac OS,\
    NetBSD,Nintendo,OpenBSD,PlayStation,Symbian,Tizen,webOS,Windows,Windows Mobile,Windows \
    Phone,Xbox";

/// Maps an operating system's name to its family. Each family has one spelling, so that a visitor cannot multiply the
/// rows of analytics by varying the letter case.
pub fn family(os: &str) -> &'static str {
    let find_in = |names: &'static str| names.split(',').find(|name| name.eq_ignore_ascii_case(os));
    if find_in(DISTRIBUTIONS).is_some() {
        return "Linux";
    }
    find_in(FAMILIES).unwrap_or("Other")
}
