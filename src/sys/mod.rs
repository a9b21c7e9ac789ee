//! The only `unsafe` code: memory maps, signal handlers and the choice of vector instructions.
#![allow(unsafe_code)]

#[cfg(target_os = "linux")]
pub mod interrupt;
#[cfg(unix)]
pub mod mapped;
pub mod marks;
#[cfg(target_os = "linux")]
pub mod shared;
pub mod vector;
