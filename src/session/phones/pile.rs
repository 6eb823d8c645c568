//! The signals of one trail or phone, while they are on the shelf.

use smallvec::SmallVec;

use super::scratch::StoreError;
use super::shelf::{Shelf, Shelved};
use crate::capture::FrameNumber;
use crate::net::Signal;

/// In the order of the capture.
#[derive(Default)]
pub(super) struct Pile(SmallVec<[Shelved; 1]>);

impl Pile {
    pub(super) fn all(&self) -> &[Shelved] {
        &self.0
    }

    pub(super) fn last_frame(&self) -> Option<FrameNumber> {
        self.0.last().map(|signal| signal.last_frame)
    }

    pub(super) fn push(&mut self, signal: Shelved, shelf: &Shelf) -> Result<(), StoreError> {
        if let Some(&last) = self.0.last().filter(|_| signal.is_carrier())
            && let [last, carrier] = &shelf.read(&[last, signal])?[..]
            && last.control.is_none()
            && last.messages().eq(carrier.carried())
        {
            self.0.pop();
        }
        self.0.push(signal);
        Ok(())
    }

    /// Takes in signals that may be earlier than some of its own.
    pub(super) fn absorb(&mut self, other: Pile) {
        let Some(first) = other.0.first() else { return };
        let from = self.0.partition_point(|it| it.last_frame <= first.last_frame);
        self.0.extend_from_slice(&other.0);
        self.0[from..].sort_by_key(|signal| signal.last_frame);
    }

    /// Those that the PDNs follow from.
    pub(super) fn about_pdns(&self, shelf: &Shelf) -> Result<Vec<Signal>, StoreError> {
        shelf.read(&Vec::from_iter(self.0.iter().copied().filter(|it| it.concerns_pdns())))
    }
}
