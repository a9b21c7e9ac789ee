//! Reads arbitrary bytes: as the format named in `FORMAT`, or by detection without it.
//! `FORMAT=block` wraps them as a block of the `missrate` format, past its checksums, and
//! `FORMAT=lcs` puts a header before them.
#![no_main]

use std::io::Cursor;

use missrate::{ReadOptions, Trace};

fn as_block(bytes: &[u8]) -> Vec<u8> {
    let header = b"\x89MISSRT\n\x01\0\0\0\x03\0\0\0";
    let payload = zstd::bulk::compress(bytes, 1).expect("memory suffices");
    let start = [&b"B"[..], &(payload.len() as u32).to_le_bytes()].concat();
    let checksum = crc32fast::hash(&[&start[..], &payload].concat()).to_le_bytes();
    [&header[..], &crc32fast::hash(header).to_le_bytes(), &start, &checksum, &payload].concat()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let format = std::env::var("FORMAT").unwrap_or_default();
    let mut options = ReadOptions::default();
    options.format = format.parse().ok();
    options.lenient = bytes.len().is_multiple_of(2);
    options.column = (format == "csv" && bytes.len().is_multiple_of(3)).then(|| "2".into());
    if ["csv", "jsonl"].contains(&&*format) && options.column.is_none() {
        let roles = ["", "key=1,count=2", "sector=2,sectors=3,op=4,disk=5+1", "address=2,op=1", "key=a.b,op=op"];
        options.fields = roles[bytes.len() % roles.len()].parse().ok();
    }
    options.limit = Some(20_000);
    let magic = 0x1234_5678_9abc_def0_u64.to_le_bytes();
    let version = (bytes.len() as u64 % 9).to_le_bytes();
    let bytes = if format == "lcs" {
        [&magic[..], &version, &[0; 8168], &magic, bytes].concat()
    } else if format == "block" {
        as_block(bytes)
    } else {
        // The tuned paths start only in longer texts.
        bytes.repeat(if bytes.len() % 7 == 0 { 20_000 / (bytes.len() + 1) + 1 } else { 1 })
    };
    if let Ok(trace) = Trace::from_reader("input", Cursor::new(bytes), &options) {
        assert!((1..=trace.summary().references).contains(&trace.summary().pages));
    }
});
