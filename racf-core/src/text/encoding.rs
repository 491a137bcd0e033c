//! The encodings that are read, and their names.

use std::fmt;
use std::str::FromStr;

use crate::ebcdic::CodePage;

/// How a file's bytes stand for characters. How its lines end is always found from its content.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Encoding {
    /// UTF-8, and so ASCII.
    Utf8,
    /// UTF-16, low byte first, as Windows writes it.
    Utf16Le,
    /// UTF-16, high byte first.
    Utf16Be,
    /// ISO 8859-1.
    Latin1,
    /// Latin-1 with quotes, dashes and the euro sign in place of its upper control characters.
    Windows1252,
    /// EBCDIC.
    Ebcdic(CodePage),
}

impl Encoding {
    /// Every encoding.
    pub const ALL: [Self; 7] = [
        Self::Utf8,
        Self::Utf16Le,
        Self::Utf16Be,
        Self::Latin1,
        Self::Windows1252,
        Self::Ebcdic(CodePage::Ibm1047),
        Self::Ebcdic(CodePage::Ibm037),
    ];

    /// The name that it prints as.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "utf-8",
            Self::Utf16Le => "utf-16le",
            Self::Utf16Be => "utf-16be",
            Self::Latin1 => "latin-1",
            Self::Windows1252 => "windows-1252",
            Self::Ebcdic(CodePage::Ibm1047) => "ibm-1047",
            Self::Ebcdic(CodePage::Ibm037) => "ibm-037",
        }
    }
}

/// Takes the usual spellings in any case: `IBM-1047`, `cp1047`, `1047`, `ISO8859-1`. `ebcdic` is
/// IBM-1047.
impl FromStr for Encoding {
    type Err = UnknownEncoding;

    fn from_str(name: &str) -> Result<Self, UnknownEncoding> {
        let plain = name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        let number = ["ibm", "cp", "windows"].iter().find_map(|maker| plain.strip_prefix(maker));
        match number.unwrap_or(&plain) {
            "utf8" | "ascii" | "1208" => Ok(Self::Utf8),
            "utf16le" => Ok(Self::Utf16Le),
            "utf16be" => Ok(Self::Utf16Be),
            "latin1" | "iso88591" | "819" => Ok(Self::Latin1),
            "1252" => Ok(Self::Windows1252),
            "1047" | "ebcdic" => Ok(Self::Ebcdic(CodePage::Ibm1047)),
            "037" | "37" => Ok(Self::Ebcdic(CodePage::Ibm037)),
            _ => Err(UnknownEncoding(name.into())),
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that is not that of an [`Encoding`].
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("encoding {0:?} is not one of {all}", all = Encoding::ALL.map(Encoding::name).join(", "))]
pub struct UnknownEncoding(pub String);
