//! What can be wrong with the bytes of a message: cut, odd, or not to be read at all.

use crate::sip::framing::MAX_MESSAGE_BYTES;

/// Real IMS messages have about 30 header lines.
pub(super) const MAX_HEADERS: usize = 512;

/// How much of a message the capture lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cut {
    Nothing,
    InBody,
    InHead,
}

/// White space in a head that reading passes over, and that no grammar allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::sip) enum Oddity {
    /// A line of the head, or the empty one after it, ends without CR.
    BareLineEnd,
    /// A form feed or a CR beside a name or a value.
    Control,
    IndentedFirstHeader,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("it has no SIP start line")]
    NotSip,
    #[error("it is longer than {MAX_MESSAGE_BYTES} bytes")]
    TooLarge,
    #[error("it has more than {MAX_HEADERS} header lines")]
    TooManyHeaders,
}
