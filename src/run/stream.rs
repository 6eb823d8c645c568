//! Reads one input to its end, and then hands each phone, whole, to a worker.
//!
//! Each thread loads, judges and drops one phone at a time. The thread count changes no result.

use std::sync::Arc;

use rayon::prelude::*;

use super::gather::{Progress, gather};
use crate::net::{Accounting, Backdrop, Decoder};
use crate::session::{Census, Phone, PhoneFilter, StoreError};

/// Fewer phones than this are not worth waking a thread for.
const FEW_PHONES: usize = 8;
/// The phones that are handed to the workers at once: while there are few results, and after that.
const ROUNDS: [usize; 2] = [256, 1024];

pub(crate) struct Reading<T> {
    /// What the worker made of each phone, in no particular order of time.
    pub results: Vec<T>,
    pub accounting: Accounting,
    pub census: Census,
    pub backdrop: Arc<Backdrop>,
    /// How many phones passed the filter.
    pub selected: usize,
}

/// `work` gets a phone, and whether the input has given only a few results so far.
pub(crate) fn each_phone<T: Send>(
    decoder: Decoder,
    filter: Option<&PhoneFilter>,
    progress: Progress<'_>,
    work: impl Fn(&Phone, bool) -> Vec<T> + Sync,
) -> Reading<T> {
    let (journal, end, mut accounting) = gather(decoder, progress, |_| {});
    let backdrop = end.1.clone();
    let (mut results, mut census, mut selected) = (Vec::new(), Census::default(), 0);
    let worked = journal.sort(end, None).and_then(|(roster, mut listings)| {
        listings.retain(|listing| filter.is_none_or(|filter| filter.matches(listing.names())));
        (census, selected) = (roster.census, listings.len());
        // Phones with as many messages and bytes tend to take the same branches, which the processor learns.
        if listings.len() > FEW_PHONES {
            listings.sort_by_cached_key(|listing| (listing.message_count(), roster.size(listing)));
        }
        let (mut listings, mut kept) = (listings.into_iter(), 0);
        while listings.len() > 0 {
            let is_few = kept <= FEW_PHONES;
            let round: Vec<_> = listings.by_ref().take(ROUNDS[usize::from(!is_few)]).collect();
            let work = |listing| Ok(work(&roster.load(listing)?, is_few));
            let round: Result<_, StoreError> = match round.len() <= FEW_PHONES {
                true => round.into_iter().map(work).collect(),
                false => round.into_par_iter().with_max_len(32).map(work).collect(),
            };
            let round = joined(round?);
            kept += round.len();
            results.push(round);
        }
        // Closing a large temporary file takes as long as writing the report.
        if selected > ROUNDS[0] && rayon::current_num_threads() > 1 {
            rayon::spawn(move || drop(roster));
        }
        Ok(())
    });
    if let Err(error) = worked {
        (accounting.damage, accounting.is_partly_judged) = (Some(error.to_string()), true);
    }
    let unmatched = filter.filter(|_| selected == 0);
    let notes: Vec<_> = remarks(census, unmatched, &accounting.unit).collect();
    accounting.notes.extend(notes);
    Reading { results: joined(results), accounting, census, backdrop, selected }
}

/// With no room to spare, as results are what a large capture's memory grows by.
fn joined<T>(parts: Vec<Vec<T>>) -> Vec<T> {
    let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    parts.into_iter().for_each(|part| all.extend(part));
    all
}

pub(crate) fn behind_proxy(census: Census, unit: &str) -> Option<String> {
    let (count, frame) = census.behind_proxy?;
    Some(format!(
        "{count} emergency INVITE(s), the first in {unit} {frame}, were taken behind the P-CSCF, which changes what the phone sent. To judge them, capture between the phone and the P-CSCF."
    ))
}

fn remarks(
    census: Census,
    unmatched: Option<&PhoneFilter>,
    unit: &str,
) -> impl Iterator<Item = String> {
    let counted = [
        (
            census.other_legs,
            "SIP message(s) are on no phone's own leg, such as between proxies, and are not judged.",
        ),
        (
            census.untied,
            "message(s) of radio or NAS signalling are tied to no phone's SIP, and are not judged.",
        ),
    ];
    let signals_lost = census.signals_lost.map(|frame| {
        format!("From {unit} {frame} on, signalling exceeds the memory for it and counts as lost: filter the capture.")
    });
    let unmatched = unmatched
        .map(|filter| format!("None of the {} phone(s) matches --ue {}.", census.phones, filter.0));
    counted
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, text)| format!("{count} {text}"))
        .chain([behind_proxy(census, unit), signals_lost, unmatched].into_iter().flatten())
}
