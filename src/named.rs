//! Values that the user picks by name.

use crate::error::{Error, Result};
use crate::words::unknown;

pub trait Named: Copy + PartialEq + 'static {
    /// What one is called in a message.
    const NOUN: &str;
    /// Each value with its name, and then any aliases.
    const NAMES: &[(Self, &[&str])];

    fn name(self) -> &'static str {
        let own = Self::NAMES.iter().find(|(value, _)| *value == self);
        let (_, names) = own.expect("every value has a name");
        names[0]
    }

    fn from_name(name: &str) -> Result<Self> {
        let name = name.trim();
        let is_it = |known: &&str| known.eq_ignore_ascii_case(name);
        match Self::NAMES.iter().find(|(_, names)| names.iter().any(is_it)) {
            Some(&(value, _)) => Ok(value),
            None => {
                let known = Vec::from_iter(Self::NAMES.iter().map(|(_, names)| names[0]));
                Err(Error::Request(unknown(Self::NOUN, name, &known)))
            }
        }
    }
}

/// Implements [`Named`] for an enum, and `FromStr` and `Display` through it.
macro_rules! named {
    ($type:ident, $noun:literal, $($value:ident = $($name:literal)|+),+ $(,)?) => {
        impl $crate::named::Named for $type {
            const NOUN: &str = $noun;
            const NAMES: &[(Self, &[&str])] = &[$((Self::$value, &[$($name),+])),+];
        }

        impl std::str::FromStr for $type {
            type Err = $crate::error::Error;

            fn from_str(name: &str) -> $crate::error::Result<Self> {
                $crate::named::Named::from_name(name)
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.write_str($crate::named::Named::name(*self))
            }
        }
    };
}
pub(crate) use named;
