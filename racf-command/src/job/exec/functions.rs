//! The built-in functions whose result depends only on their arguments (TSO/E REXX Reference,
//! "Functions").

/// These change nothing that matters here, and are not worked out. An exec may call them, as for a
/// SAY, but no command or test may use the result.
pub(super) const NOT_WORKED_OUT: &str = "ABBREV ABS C2X CENTER CENTRE D2X DATATYPE DATE DELWORD \
    ERRORTEXT FORMAT JUSTIFY LASTPOS MSG MVSVAR PROMPT RANDOM REVERSE SOURCELINE SUBWORD SYSDSN \
    SYSVAR TIME TRUNC VERIFY X2C X2D";

/// These are worked out by [`call`].
pub(super) const ON_TEXT: [&str; 12] = [
    "COPIES",
    "LEFT",
    "LENGTH",
    "POS",
    "RIGHT",
    "SPACE",
    "STRIP",
    "SUBSTR",
    "TRANSLATE",
    "WORD",
    "WORDPOS",
    "WORDS",
];

/// The longest text that an exec may build.
pub(super) const LONGEST_TEXT: usize = 1 << 20;

/// `None` for a use that is not supported, or that REXX would refuse.
pub(super) fn call(name: &str, arguments: &[&str]) -> Option<String> {
    let count = |text: &str| text.trim().parse::<usize>().ok().filter(|&it| it <= LONGEST_TEXT);
    let index = |text: &str| count(text)?.checked_sub(1);
    let pad = |given: &[&str]| match given {
        [] => Some(' '),
        [pad] => pad.parse().ok(),
        _ => None,
    };
    let padded = |text: &str, start, length, pad| -> String {
        text.chars().skip(start).chain(std::iter::repeat(pad)).take(length).collect()
    };
    let reversed = |text: &str| text.chars().rev().collect::<String>();
    let place = |index: Option<usize>| index.map_or(0, |index| index + 1).to_string();
    Some(match (name, arguments) {
        ("COPIES", [text, times]) => {
            text.repeat(count(times).filter(|it| it.saturating_mul(text.len()) <= LONGEST_TEXT)?)
        }
        ("LEFT", [text, length, rest @ ..]) => padded(text, 0, count(length)?, pad(rest)?),
        ("RIGHT", [text, length, rest @ ..]) => {
            reversed(&padded(&reversed(text), 0, count(length)?, pad(rest)?))
        }
        ("SUBSTR", [text, start]) => text.chars().skip(index(start)?).collect(),
        ("SUBSTR", [text, start, length, rest @ ..]) => {
            padded(text, index(start)?, count(length)?, pad(rest)?)
        }
        ("LENGTH", [text]) => text.chars().count().to_string(),
        ("POS", [wanted, text]) => {
            let before = text.split_once(wanted).filter(|_| !wanted.is_empty());
            place(before.map(|(before, _)| before.chars().count()))
        }
        ("SPACE", [text]) => words(text).collect::<Vec<_>>().join(" "),
        ("STRIP", [text]) => text.trim_matches(' ').into(),
        ("STRIP", [text, side, rest @ ..]) => match side.chars().next().unwrap_or('B') {
            'B' | 'b' => text.trim_matches(pad(rest)?).into(),
            'L' | 'l' => text.trim_start_matches(pad(rest)?).into(),
            'T' | 't' => text.trim_end_matches(pad(rest)?).into(),
            _ => return None,
        },
        ("TRANSLATE", [text]) => text.to_ascii_uppercase(),
        ("WORD", [text, number]) => words(text).nth(index(number)?).unwrap_or_default().into(),
        ("WORDPOS", [wanted, text]) if words(wanted).count() == 1 => {
            place(words(text).position(|word| word == wanted.trim_matches(' ')))
        }
        ("WORDS", [text]) => words(text).count().to_string(),
        _ => return None,
    })
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(' ').filter(|word| !word.is_empty())
}
