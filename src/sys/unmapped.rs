//! Stands in for the memory map, where there is no guard against a file that shrinks.

use std::fs::File;
use std::io;
use std::ops::Range;

pub enum MappedFile {}

impl MappedFile {
    pub fn open(_: &File) -> Option<Self> {
        None
    }

    pub fn bytes(&self) -> &[u8] {
        match *self {}
    }

    pub fn check(&self) -> io::Result<()> {
        match *self {}
    }

    pub fn release(&self, _: Range<usize>) {}
}
