//! Finds the characters that word processors, web pages and chat programs put into pasted names.
//!
//! Such a name looks right, but no request will ever match it.

use std::fmt;

/// A character that makes a name differ from what its reader sees.
#[derive(Clone, Copy)]
pub(super) struct LookAlike {
    character: char,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Quote,
    Invisible,
    /// Another form of an ASCII character, such as a long dash or a full-width letter.
    Variant,
    /// A letter of another script that has the shape of a Latin one.
    Letter,
}

/// The Cyrillic, Greek and other letters that most fonts draw as ASCII letters.
const LATIN_SHAPES: &str = "АВЕКМНОРСТУХЅІЈԚԜҮӀаеорсухѕіјԛԝһԁӏΑΒΕΖΗΙΚΜΝΟΡΤΥΧϹͿαινορυϲϳՕՍՏօսɑɡſ";

/// The first such character in `name`. Words that are honestly in another script have none.
pub(super) fn find(name: &str) -> Option<LookAlike> {
    if name.is_ascii() {
        return None;
    }
    let marked = |character| Some(LookAlike { character, kind: kind_of(character)? });
    name.chars().find_map(marked).or_else(|| {
        let character = name.split(|c: char| !c.is_alphabetic()).find_map(foreign_letter)?;
        Some(LookAlike { character, kind: Kind::Letter })
    })
}

fn kind_of(character: char) -> Option<Kind> {
    Some(match u32::from(character) {
        0..=0x7F => return None,
        0xAB | 0xB4 | 0xBB | 0x2B9..=0x2BD | 0x2018..=0x201F | 0x2032..=0x2037 => Kind::Quote,
        0x2039 | 0x203A | 0x275B..=0x275E | 0x301D..=0x301F | 0xFF02 | 0xFF07 => Kind::Quote,
        _ if character.is_whitespace() => Kind::Invisible,
        // Unicode's default ignorable code points, and the blank Braille pattern.
        0xAD | 0x34F | 0x61C | 0x115F | 0x1160 | 0x17B4 | 0x17B5 | 0x180B..=0x180F => {
            Kind::Invisible
        }
        0x200B..=0x200F | 0x202A..=0x202E | 0x2060..=0x206F | 0x2800 | 0x3164 => Kind::Invisible,
        0xFE00..=0xFE0F | 0xFEFF | 0xFFA0 | 0xFFF0..=0xFFFC => Kind::Invisible,
        0x1BCA0..=0x1BCA3 | 0x1D173..=0x1D17A | 0xE0000..=0xE0FFF => Kind::Invisible,
        // Modifiers and combining accents; punctuation; letter-like and mathematical symbols.
        0x2BE..=0x36F | 0x37E | 0x66A | 0x66D | 0x6D4 | 0x2010..=0x205E => Kind::Variant,
        0x2100..=0x217F | 0x2212..=0x2219 | 0x2223 | 0x2236 | 0x223C | 0x22C5 => Kind::Variant,
        // Asterisks, the ideographic full stop, ligatures, and small, wide and styled ASCII.
        0x2731..=0x2733 | 0x3002 | 0xFB00..=0xFB06 | 0xFE50..=0xFE6F => Kind::Variant,
        0xFF01..=0xFF61 | 0xFFFD | 0x1D400..=0x1D7FF => Kind::Variant,
        _ => return None,
    })
}

/// In a run of letters, one of a similar script that stands among ASCII letters, or the first of a
/// run that reads as Latin throughout.
fn foreign_letter(word: &str) -> Option<char> {
    // Greek, Cyrillic and Armenian; Cherokee; small capitals; Lisu.
    let is_similar_script = |c: &char| matches!(u32::from(*c), 0x370..=0x58F | 0x13A0..=0x13FF | 0x1D00..=0x1D7F | 0xA4D0..=0xA4FF);
    let mut foreign = word.chars().filter(|c| !c.is_ascii());
    if foreign.clone().all(|c| LATIN_SHAPES.contains(c)) {
        return foreign.next();
    }
    foreign.find(is_similar_script).filter(|_| word.contains(|c: char| c.is_ascii()))
}

impl fmt::Display for LookAlike {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.kind {
            Kind::Quote => "a typographic quote, which is not the quote '",
            Kind::Invisible => "an invisible character",
            Kind::Variant => "a character that is easily taken for another",
            Kind::Letter => "a letter that looks Latin but is not",
        };
        write!(f, "U+{:04X}, {what}", u32::from(self.character))
    }
}
