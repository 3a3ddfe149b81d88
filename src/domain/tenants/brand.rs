//! A logo and a colour.

use std::{fmt, str::FromStr};

pub const LARGEST_LOGO: usize = 256 << 10;

#[derive(Clone, Debug, Default)]
pub struct Brand {
    pub color: Option<Color>,
    pub logo: Option<Vec<u8>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Color([u8; 3]);

impl FromStr for Color {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let digits = text.strip_prefix('#').unwrap_or(text);
        let digits: String =
            if digits.len() == 3 { digits.chars().flat_map(|digit| [digit; 2]).collect() } else { digits.to_owned() };
        hex::decode(digits)
            .ok()
            .and_then(|bytes| bytes.try_into().ok())
            .map(Self)
            .ok_or("must be a colour such as #2f4fd8")
    }
}

/// Six hex digits.
impl fmt::Display for Color {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&hex::encode(self.0))
    }
}

impl Color {
    /// Black or white, whichever has the higher WCAG contrast on it. That is always at least 4.5.
    pub fn legible_text(self) -> Self {
        let linear =
            |channel: f64| if channel <= 0.04045 { channel / 12.92 } else { ((channel + 0.055) / 1.055).powf(2.4) };
        let [red, green, blue] = self.0.map(|channel| linear(f64::from(channel) / 255.0));
        Self([if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.179 { 0 } else { 255 }; 3])
    }
}

pub fn logo_media_type(file: &[u8]) -> Option<&'static str> {
    match file {
        [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
        [0xff, 0xd8, ..] => Some("image/jpeg"),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Some("image/webp"),
        _ => crate::domain::text::decode(file).is_ok_and(|text| text.contains("<svg")).then_some("image/svg+xml"),
    }
}
