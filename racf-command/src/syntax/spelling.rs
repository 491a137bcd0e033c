//! Recognizes the keywords of secrets, however they are spelt.

use racf_core::nearest;

/// Whether `word` is, shortens or misspells a keyword whose value is a secret.
pub(super) fn announces_secret(word: &str) -> bool {
    const KEYWORDS: [&str; 9] = [
        "PASSWORD",
        "PHRASE",
        "SESSKEY",
        "SESSION",
        "SSIGNON",
        "KEYMASKED",
        "KEYENCRYPTED",
        "BINDPW",
        "RVARYPW",
    ];
    word.split(|c: char| !c.is_ascii_alphabetic()).map(str::to_ascii_uppercase).any(|part| {
        (part.len() >= 3 && KEYWORDS.iter().any(|keyword| keyword.starts_with(&part)))
            || KEYWORDS.iter().any(|keyword| part.contains(keyword))
            || nearest(&part, KEYWORDS).is_some()
    })
}
