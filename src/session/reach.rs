//! The one limit on searches through a timeline. It keeps a flood from taking quadratic
//! time, and a search that runs into it says so, since what it returns may be wrong.

use super::Timeline;

/// How many registrations or transactions one search passes over.
pub(crate) const REACH: usize = 2048;

impl<'p> Timeline<'p> {
    /// The first [`REACH`] items, in a search on behalf of `entry`.
    pub(crate) fn within_reach<'t, I: Iterator + Clone>(
        &'t self,
        entry: usize,
        items: I,
    ) -> impl Iterator<Item = I::Item> + Clone + use<'t, 'p, I> {
        items.enumerate().map_while(move |(count, item)| {
            if count == REACH {
                self.beyond_reach.set(self.beyond_reach.get().min(entry));
            }
            (count < REACH).then_some(item)
        })
    }

    /// Whether a search for this entry, or for an earlier one, has given up.
    pub(crate) fn is_beyond_reach(&self, entry: usize) -> bool {
        self.beyond_reach.get() <= entry
    }
}
