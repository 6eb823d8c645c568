//! What the store and the shelf share in using temporary files. Those hold decrypted text, so they
//! have no name, and end with the process.

use std::fs::File;
use std::io::{self, BufWriter, IoSlice, Write};

use serde::Serialize;

/// A capture with no more SIP than this needs no file.
const DEFAULT_BUDGET: usize = 8 << 20;
const BUDGET_VARIABLE: &str = "IMSTRACE_SIP_MEMORY";

#[derive(Debug, thiserror::Error)]
#[error(
    "cannot keep the capture's SIP in a temporary file in {folder}: {0}; make room there for about as much as the SIP, or name another folder in TMPDIR",
    folder = std::env::temp_dir().display()
)]
pub(crate) struct StoreError(#[from] io::Error);

pub(super) fn budget() -> usize {
    let given = std::env::var(BUDGET_VARIABLE).ok().and_then(|bytes| bytes.parse().ok());
    given.unwrap_or(DEFAULT_BUDGET)
}

pub(super) fn changed() -> StoreError {
    io::Error::other("it has changed").into()
}

/// The buffer serves only where the system cannot write several pieces at once.
pub(super) fn write_all(file: &File, mut pieces: &mut [IoSlice<'_>]) -> io::Result<()> {
    let mut file = BufWriter::with_capacity(128 << 10, file);
    while !pieces.is_empty() {
        match file.write_vectored(&pieces[..pieces.len().min(1024)]) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => IoSlice::advance_slices(&mut pieces, written),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    file.flush()
}

#[cfg(unix)]
pub(super) fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(not(unix))]
pub(super) fn read_at(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    use std::io::{Read, Seek, SeekFrom};
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(bytes)
}

pub(super) fn pack(value: &impl Serialize, bytes: &mut Vec<u8>) {
    struct Appending<'a>(&'a mut Vec<u8>);
    impl postcard::ser_flavors::Flavor for Appending<'_> {
        type Output = ();

        #[inline(always)]
        fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
            self.0.push(byte);
            Ok(())
        }

        #[inline(always)]
        fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
            match *bytes {
                [byte] => self.0.push(byte),
                _ => self.0.extend_from_slice(bytes),
            }
            Ok(())
        }

        fn finalize(self) -> postcard::Result<()> {
            Ok(())
        }
    }
    postcard::serialize_with_flavor(value, Appending(bytes)).expect("every list knows its length");
}
