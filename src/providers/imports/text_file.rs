//! A file of any size as UTF-8, however it was saved.

use std::{
    cell::Cell,
    fs::File,
    io::{self, BufRead, BufReader, Read},
    path::Path,
    rc::Rc,
};

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::domain::text;

const HEAD_BYTES: u64 = 128 << 10;
const LONGEST_ENTRY: usize = 1 << 20;

pub struct TextFile<'a> {
    path: &'a Path,
    encoding: &'static Encoding,
}

/// Bounds what one entry may take, so that a lost quote cannot pull the whole file into memory.
#[derive(Clone, Default)]
pub struct Budget(Rc<Cell<Option<usize>>>);

struct Budgeted<R>(R, Budget);

impl Budget {
    pub fn renew(&self) {
        self.0.set(Some(LONGEST_ENTRY));
    }

    pub fn lift(&self) {
        self.0.set(None);
    }
}

impl<R: Read> Read for Budgeted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        if let Some(left) = self.1.0.get() {
            let too_long = || io::Error::other("an entry is longer than 1 MiB; a quote before it may never be closed");
            self.1.0.set(Some(left.checked_sub(length).ok_or_else(too_long)?));
        }
        Ok(length)
    }
}

/// One pass over all of it, since the only letter that is not ASCII may be in the last line.
fn eight_bit_encoding(file: impl BufRead) -> Result<&'static Encoding, String> {
    let (mut file, mut line, mut number) = (file, Vec::new(), 1);
    let (mut first_utf8, mut first_other) = (None, None);
    loop {
        let is_over = (&mut file).take(1 << 16).read_until(b'\n', &mut line).map_err(|error| error.to_string())? == 0;
        if line.contains(&0) {
            return Err(format!(
                "line {number} holds a NUL byte, so it is not text; from a spreadsheet, save it as CSV"
            ));
        }
        // A long line comes in parts, which may end within a letter.
        let mut unfinished = Vec::new();
        match std::str::from_utf8(&line) {
            Ok(text) if text.is_ascii() => {}
            Ok(_) => first_utf8 = first_utf8.or(Some(number)),
            Err(error) if error.error_len().is_none() && !is_over => unfinished = line[error.valid_up_to()..].to_vec(),
            Err(_) => first_other = first_other.or(Some(number)),
        }
        number += u64::from(line.ends_with(b"\n"));
        line = unfinished;
        match (first_utf8, first_other, is_over) {
            (Some(utf8), Some(other), _) => {
                return Err(format!("line {utf8} is UTF-8, but line {other} is not; save all of it as UTF-8"));
            }
            (_, Some(_), true) => return Ok(WINDOWS_1252),
            (_, None, true) => return Ok(UTF_8),
            _ => {}
        }
    }
}

impl<'a> TextFile<'a> {
    pub fn inspect(path: &'a Path) -> Result<Self, String> {
        let file = File::open(path).map_err(|error| error.to_string())?;
        if !file.metadata().is_ok_and(|metadata| metadata.is_file()) {
            return Err("it must be a file, since it is read twice".to_owned());
        }
        let mut file = BufReader::with_capacity(1 << 16, file);
        let start = file.fill_buf().map_err(|error| error.to_string())?;
        let encoding = match text::announced_encoding(start) {
            _ if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\x1f\x8b") => {
                return Err("it is a workbook or an archive; unpack it, or save it as CSV".to_owned());
            }
            Some((announced, _)) if announced != UTF_8 => announced,
            _ => eight_bit_encoding(file)?,
        };
        Ok(Self { path, encoding })
    }

    pub fn open(&self, budget: &Budget) -> Result<impl BufRead + use<>, String> {
        let file = File::open(self.path).map_err(|error| error.to_string())?;
        let decoded = DecodeReaderBytesBuilder::new().encoding(Some(self.encoding)).strip_bom(true).build(file);
        Ok(BufReader::new(Budgeted(decoded, budget.clone())))
    }

    /// Enough to tell its format by.
    pub fn head(&self) -> Result<String, String> {
        let mut head = Vec::new();
        self.open(&Budget::default())?.take(HEAD_BYTES).read_to_end(&mut head).map_err(|error| error.to_string())?;
        Ok(String::from_utf8_lossy(&head).into_owned())
    }
}

/// Ends every line, the last one too, with one line feed, and drops the spaces before a cell, which would hide its quote.
pub struct Tidied<R> {
    text: R,
    separator: u8,
    last: u8,
    within: Within,
}

#[derive(Clone, Copy, PartialEq)]
enum Within {
    CellStart,
    Cell,
    Quotes,
    /// Their end, or the first of two.
    Quote,
}

impl<R> Tidied<R> {
    pub fn new(text: R, separator: u8) -> Self {
        Self { text, separator, last: b'\n', within: Within::CellStart }
    }

    fn pass(&mut self, byte: u8) -> Option<u8> {
        let byte = match (std::mem::replace(&mut self.last, byte), byte, self.within) {
            (b'\r', b'\n', _) | (_, b' ', Within::CellStart) => return None,
            (_, b'\r', _) => b'\n',
            _ => byte,
        };
        self.within = match (self.within, byte) {
            (Within::Quotes, b'"') => Within::Quote,
            (Within::Quotes, _) | (Within::CellStart | Within::Quote, b'"') => Within::Quotes,
            _ if byte == b'\n' || byte == self.separator => Within::CellStart,
            _ => Within::Cell,
        };
        Some(byte)
    }
}

impl<R: Read> Read for Tidied<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (length, mut kept) = (self.text.read(buffer)?, 0);
            if length == 0 && !buffer.is_empty() && !b"\r\n".contains(&self.last) {
                (buffer[0], self.last) = (b'\n', b'\n');
                return Ok(1);
            }
            for at in 0..length {
                if let Some(byte) = self.pass(buffer[at]) {
                    buffer[kept] = byte;
                    kept += 1;
                }
            }
            if kept > 0 || length == 0 {
                return Ok(kept);
            }
        }
    }
}
