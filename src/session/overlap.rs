//! Which earlier calls are still up at an entry, without a look at each that has ended.

use smallvec::SmallVec;

/// The calls of one kind, in the order in which they began.
#[derive(Default)]
pub(crate) struct Overlaps(SmallVec<[Span; 2]>);

struct Span {
    /// Its place in the timeline's `openings`.
    position: usize,
    /// The entry that ended it, or `usize::MAX`.
    end: usize,
    /// The latest earlier span that ends later.
    outlasted_by: Option<usize>,
}

impl Overlaps {
    pub(super) fn push(&mut self, position: usize, end: Option<usize>) {
        let end = end.unwrap_or(usize::MAX);
        self.0.push(Span { position, end, outlasted_by: self.latest_up(self.0.len(), end) });
    }

    /// The last of the first `count` spans that ends after an entry.
    fn latest_up(&self, count: usize, entry: usize) -> Option<usize> {
        let mut longer = std::iter::successors(count.checked_sub(1), |at| self.0[*at].outlasted_by);
        longer.find(|at| self.0[*at].end > entry)
    }

    fn count_before(&self, position: usize) -> usize {
        self.0.partition_point(|span| span.position < position)
    }

    /// The position of the last call before this one, whether or not it has ended.
    pub(crate) fn last_before(&self, position: usize) -> Option<usize> {
        Some(self.0[self.count_before(position).checked_sub(1)?].position)
    }

    /// The positions of the calls before this one that are up at an entry, latest first.
    pub(crate) fn up_at(
        &self,
        position: usize,
        entry: usize,
    ) -> impl Iterator<Item = usize> + Clone {
        let latest = self.latest_up(self.count_before(position), entry);
        std::iter::successors(latest, move |at| self.latest_up(*at, entry))
            .map(|at| self.0[at].position)
    }
}
