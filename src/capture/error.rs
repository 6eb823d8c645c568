//! Why an input cannot be opened.

use std::io;

/// Why an input cannot be read at all. The text gives cause and remedy, and
/// leaves it to the caller to name the input.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    #[error("no such file or folder; check the path")]
    Missing,
    #[error("permission denied; make the file readable for this user")]
    Forbidden,
    #[error("the input is empty; check that the capture was started and saved")]
    Empty,
    #[error("the folder holds no capture or log; give a pcap or pcapng file, or a folder of them")]
    EmptyFolder,
    #[error("standard input is a terminal; pipe a capture into it, or name a file")]
    Terminal,
    #[error("this is {format}, not a capture that can be read; {remedy}")]
    Foreign { format: &'static str, remedy: &'static str },
    #[error(
        "this is neither a pcap or pcapng capture nor a log with SIP in it; if Wireshark opens \
         it, save it as pcapng"
    )]
    Unknown,
    #[error("the file is damaged at its start ({0}); copy or capture it again")]
    Damaged(String),
    #[error("cannot be read ({0}); check the file and the disk that it is on")]
    Io(io::Error),
    #[error("none of the inputs can be merged; {name}: {cause}")]
    NothingToMerge { name: String, cause: Box<OpenError> },
}

impl From<io::Error> for OpenError {
    fn from(error: io::Error) -> OpenError {
        match error.kind() {
            io::ErrorKind::NotFound => OpenError::Missing,
            io::ErrorKind::PermissionDenied => OpenError::Forbidden,
            io::ErrorKind::IsADirectory => OpenError::EmptyFolder,
            _ => OpenError::Io(error),
        }
    }
}
