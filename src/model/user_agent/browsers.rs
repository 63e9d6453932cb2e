//! Patterns for browsers and their engines. Most browsers also claim to be Chrome, Safari or Mozilla, so specific
//! patterns come before general ones.

use std::sync::LazyLock;

use super::patterns::{Pattern, PatternTable};

pub static BROWSERS: LazyLock<PatternTable> =
    LazyLock::new(|| PatternTable::compile(&[OWN_BRANDS, APPS, BY_ENGINE, OTHERS].concat()));

pub static ENGINES: LazyLock<PatternTable> = LazyLock::new(|| {
    PatternTable::compile(&[
        ("EdgeHTML", r"windows.+ edge/#"),
        ("$1", r"(arkweb)/#"),
        // Chrome 27 was the last on WebKit that called itself 537.36.
        ("Blink", r"webkit/537\.36.+chrome/(?:[013-9]|2[^7])"),
        ("$1", r"(presto)/#"),
        (
            "$1",
            r"(amaya|goanna|lynx|netfront|netsurf|servo|trident|w3m|webkit)/#",
        ),
        ("$1", r"ekioh(flow)/#"),
        ("$1", r"(khtml|links|tasman)[ /]\(?#"),
        ("LibWeb", r"\blibweb|ladybird/"),
        ("$1", r"rv:#.+(gecko)"),
    ])
});

const OWN_BRANDS: &[Pattern] = &[
    ("Chrome", r"\bcrios/#|\bcrmo/#"),
    ("Edge", r"edg/#|edga/#|edge/#|edgios/#"),
    ("$1", r"(opera mini)/#"),
    ("$1", r"(opera (?:mobile|mobi|tablet))\b.+version/#"),
    ("$1", r"(opera)[ /]+#|(opera).+version/#"),
    ("Opera Mini", r"opios[ /]+#"),
    ("Opera GX", r"\bopx/#|\boprgx/#"),
    ("Opera", r"\bopr/#"),
    (
        "Baidu",
        r"\b(?:baidu|bidu|bd)(?:browser|boxapp|spark|hd)[ /]?#",
    ),
    ("Maxthon", r"\b(?:myie2|mxios|mxbrowser)"),
    ("$1", r"(kindle)/#"),
    (
        "$1",
        r"(blazer|jasmine|lunascape|maxthon|netfront|sleipnir)",
    ),
    ("$1", r"(avant|iemobile|slimboat|slimbrowser|slimjet)"),
    ("$1", r"ms(ie) #|\((ie) #"),
    (
        "$1",
        r"(bolt|bowser|brave|dragon|duckduckgo|epiphany|falkon|flock|helio|iridium|iron|klar|midori|ovibrowser|phantomjs|puffin|qqbrowserlite|qupzilla|rekonq|rockmelt|silk|skyfire|vivaldi)/#",
    ),
    ("$1", r"(whale)/# UNLESS naver"),
    ("$1", r"(115|heytap)browser/[\d.]"),
    ("$1", r"(weibo)__[\d.]"),
    ("Quark", r"quark/#|quarkpc/#"),
    ("DuckDuckGo", r"\bddg/#"),
    (
        "UCBrowser",
        r"(?:\bu ?browser|\buc ?browser|juc.+ucweb)[ /]?#",
    ),
    (
        "WeChat",
        r"micromessenger/#|microm.+\bqbcore/#|\bqbcore/#.+microm",
    ),
    ("Konqueror", r"konqueror/#"),
    ("IE", r"trident.+rv[ :]#.+like gecko"),
    ("Yandex", r"yabrowser/#|yasearchbrowser/#"),
    ("Smart Lenovo Browser", r"slbrowser/#"),
    ("$1 Secure Browser", r"(avast|avg)/#"),
    ("Firefox Focus", r"\bfocus/#"),
    ("Opera Touch", r"\bopt/#"),
    ("Coc Coc", r"coc_coc\w+/#"),
    ("Dolphin", r"dolfin/#"),
    ("Opera Coast", r"coast/#"),
    ("MIUI Browser", r"miuibrowser/#"),
    ("Firefox", r"fxios/#"),
    ("360", r"\bqihoobrowser"),
    ("$1Browser", r"\b(qq)/#"),
    ("$1 Browser", r"(huawei|oculus|pico|sailfish|vivo)browser/#"),
    ("Samsung Internet", r"samsungbrowser/#"),
    ("Sogou Explorer", r"metasr[ /]?[\d.]"),
    ("Sogou Mobile", r"sogoumo\w+/[\d.]"),
    ("$1", r"(electron)/#+ safari"),
    ("$1", r"(tesla) qtcarbrowser|(tesla)/20\d\d\.#"),
    ("$1", r"(qqbrowser)[ /]?#|(2345)(?:browser|chrome|explorer)"),
    ("$1", r"(lbbrowser|rekonq)"),
    ("$1", r"\[(linkedin)app\]"),
    ("$1", r"ome/#+ \w* ?(iron) saf"),
    ("360", r"ome/#.+qihu 360[es]e"),
];

const APPS: &[Pattern] = &[
    ("Facebook", r";fbav/#+;"),
    ("Facebook", r"fban/fbios|fb_iab/fb4a UNLESS fbav"),
    ("$1", r"(klarna)/#"),
    ("$1", r"(kakaostory|kakaotalk)[ /]#"),
    ("$1", r"(naver)\([^)]*\b\d+\.#"),
    ("$1", r"(daum)apps[ /]#"),
    ("$1", r"safari (line)/#|\b(line)/#+/iab"),
    ("$1", r"(alipay)client/#"),
    ("$1", r"(twitter)and|(twitter) f.+e/#"),
    ("$1", r"(chromium|instagram|snapchat)[ /]#"),
    ("GSA", r"\bgsa/#+ .*safari/"),
    ("TikTok", r"musical_ly_#|musical_ly.+app_?version/#"),
];

const BY_ENGINE: &[Pattern] = &[
    ("Chrome Headless", r"headlesschrome |headlesschrome/#"),
    ("Chrome WebView", r" wv\).+chrome/#"),
    ("Android Browser", r"droid.+ version/#.+safari"),
    (
        "$1",
        r"(arora|chrome|nokia ?browser|omniweb|tizen ?browser)/#",
    ),
    ("Mobile Safari", r"version/[\w.,]+ .*mobile/\w+ safari"),
    // This pattern captures only the last "Safari". The next one captures the first, with its "Mobile" if any.
    ("$1", r"version/[\w.,()|]+ .*(safari)"),
    ("$1", r"webkit.+?((?:mobile ?)?safari)/#"),
    ("$1", r"(khtml|webkit)/#"),
    ("Netscape", r"navigator/#|netscape\d?/#"),
    ("$1", r"(librewolf|wolvic)/#"),
    ("Firefox Reality", r"mobile vr; rv:#+\).+firefox"),
    ("$1", r"ekiohf.+(flow)/#"),
    ("$1", r"(swiftfox)"),
    (
        "$1",
        r"(camino|chimera|conkeror|fennec|icedragon|iceweasel|maemo browser|minimo)[ /]?[\w.+]",
    ),
    (
        "$1",
        r"(basilisk|firebird|iceape|icecat|k-meleon|palemoon|phoenix|seamonkey|waterfox)/[\w.-]+$",
    ),
    ("$1", r"(firefox)/#"),
    ("$1", r"(mozilla)/#+ .+rv:.+gecko/\d"),
];

const OTHERS: &[Pattern] = &[
    (
        "$1",
        r"(amaya|dillo|doris|go[ .]?browser|icab|ice[ .]?browser|ladybird|lynx|mosaic|netsurf|obigo|polaris|up[ .]?browser|w3m)[ /-]?#",
    ),
    ("$1", r"\b(links) \(#"),
    ("$1", r"(cobalt)/#"),
];
