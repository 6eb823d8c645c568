//! Bytes that are derived from a message and live as long as it does, such as a decoded body.

use std::cell::OnceCell;

/// A chain of buffers, each made on first use. Those who walk it must ask for the same things in
/// the same order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Annex(OnceCell<Box<(Vec<u8>, Annex)>>);

impl Annex {
    /// The bytes of this link, and the next link.
    pub(crate) fn keep(&self, bytes: Vec<u8>) -> (&[u8], &Annex) {
        let (bytes, next) = &**self.0.get_or_init(|| Box::new((bytes, Annex::default())));
        (bytes, next)
    }
}
