//! What a recording says about itself at its end.

use serde::{Deserialize, Serialize};

/// The last frame. A file without one is truncated.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trailer {
    pub accesses: u64,
    /// Why the program did not finish, if it did not.
    pub incomplete: Option<String>,
    #[serde(flatten)]
    pub origin: Origin,
}

/// Where a recording came from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub objects: Vec<LoadedObject>,
    /// The recorder's revision. The first stated none, and nor does a converted trace.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recorder: Option<u32>,
}

/// Part of a file that the program ran code from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LoadedObject {
    pub path: String,
    pub start: u64,
    pub end: u64,
    /// Where `start` lies in the file.
    pub offset: u64,
    /// Of the whole file, if it could be read.
    pub crc32: Option<u32>,
}
