//! Turning outside bytes into text, and outside text into something safe to show.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Reads UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    decode_with_default(bytes, UTF_8)
}

/// As [`decode`], with `default` for bytes that show no sign of their encoding.
pub fn decode_with_default(bytes: &[u8], default: &'static Encoding) -> Result<String, String> {
    let (encoding, mark_length) = announced_encoding(bytes).unwrap_or((default, 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    if malformed {
        let line = text.split('\u{fffd}').next().unwrap_or_default().split('\n').count();
        return Err(format!("line {line} is not valid {}; save the text as UTF-8", encoding.name()));
    }
    if text.contains('\0') {
        return Err("it holds a NUL byte".to_owned());
    }
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

/// What the first bytes show, and the length of their byte-order mark.
pub fn announced_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [1..=127, 0, _, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, 0, _, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// One trimmed line of at most `limit` characters.
pub fn single_line(text: &str, limit: usize) -> String {
    let line: String = text
        .trim()
        .chars()
        .take(limit)
        .map(|c| if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') { ' ' } else { c })
        .collect();
    line.trim().to_owned()
}

/// Outside text as an error message shows it.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", single_line(text, 300))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn every_unicode_form_reads_the_same(tail in "[^\u{0}]{0,40}", mark in any::<bool>()) {
            let text = format!("a={tail}");
            let saved = format!("{}{text}", if mark { "\u{feff}" } else { "" });
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                prop_assert_eq!(decode(bytes), Ok(text.clone()));
            }
        }
    }

    #[test]
    fn a_code_page_is_refused_with_its_line() {
        assert!(decode(b"a\nM\xfcller").unwrap_err().starts_with("line 2 is not valid UTF-8"));
    }
}
