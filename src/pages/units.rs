//! Page ids, page sizes and amounts of bytes.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, refuse};
use crate::words::{bytes, excerpt};

/// A page, numbered from 0 in order of first appearance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct PageId(pub(crate) u32);

impl PageId {
    /// The number, for indexing an array with one entry per page.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The bytes in a page: a power of two. Parse one from text such as `"64"` or `"2MiB"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u64", into = "u64")]
pub struct PageSize(u32);

impl PageSize {
    pub(crate) const DEFAULT: Self = Self(12);

    /// The size in bytes.
    pub fn bytes(self) -> u64 {
        1 << self.0
    }

    pub(crate) fn shift(self) -> u32 {
        self.0
    }
}

impl TryFrom<u64> for PageSize {
    type Error = Error;

    fn try_from(bytes: u64) -> Result<Self> {
        if !bytes.is_power_of_two() {
            refuse!("a page size is a power of two, such as 64 or 4KiB, and {bytes} is not");
        }
        Ok(Self(bytes.ilog2()))
    }
}

impl From<PageSize> for u64 {
    fn from(size: PageSize) -> u64 {
        size.bytes()
    }
}

impl FromStr for PageSize {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_bytes(text)?.try_into()
    }
}

impl fmt::Display for PageSize {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&bytes(self.bytes()))
    }
}

/// `4096`, `4K`, `4KB`, `4KiB` or `1.5M`. Every unit is a power of 1024.
pub fn parse_bytes(text: &str) -> Result<u64> {
    let lower = text.trim().to_ascii_lowercase();
    let number = lower.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let power = match &lower.as_bytes()[number.len()..] {
        [] | [b'b'] => Some(0),
        [unit] | [unit, b'b'] | [unit, b'i', b'b'] => {
            b"kmgtpe".iter().position(|known| known == unit).map(|at| at + 1)
        }
        _ => None,
    };
    match power.and_then(|power| scale_decimal(number.trim(), 1 << (10 * power), 1)) {
        Some(bytes) => Ok(bytes),
        None => refuse!("{} is not an amount of bytes, such as 256KiB", excerpt(text.as_bytes())),
    }
}

/// `number × factor ÷ divisor`, rounded down. Exact, where floating point would make 29% of 100
/// come to 28.
pub fn scale_decimal(number: &str, factor: u64, divisor: u64) -> Option<u64> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = [whole, fraction].concat();
    let digits: u64 = digits.parse().ok().filter(|_| !digits.starts_with('+'))?;
    let divisor = 10u128.checked_pow(fraction.len() as u32)?.checked_mul(divisor.into())?;
    (u128::from(digits) * u128::from(factor) / divisor).try_into().ok()
}

/// Whether the text is a number such as `12,345,678`.
pub fn is_grouped_in_thousands(text: &str) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let Some((first, rest)) = text.split_once(',') else { return false };
    (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && rest.split(',').all(|group| group.len() == 3 && is_digits(group))
}

/// The items of a comma list. Nobody writes 24 as `024`, so `1,024` is one number.
pub fn split_list(list: &str) -> Result<Vec<String>> {
    let looks_like_thousands = |piece: &str| {
        piece.starts_with('0') && piece.bytes().take_while(u8::is_ascii_digit).count() == 3
    };
    let list = list.trim();
    if looks_like_thousands(list) || !list.split(',').any(looks_like_thousands) {
        return Ok(list.split(',').map(Into::into).collect());
    }
    if !is_grouped_in_thousands(list) {
        refuse!("commas separate the items of this list, so write its numbers without any");
    }
    Ok(vec![list.replace(',', "")])
}
