//! Streams one input through the decoder and the session layer, and hands each finished phone to a worker.
//!
//! While one thread decodes the next batch, the others sort and judge the last.
//! Batches are cut by the data alone, so the thread count changes no result.

use rayon::prelude::*;

use crate::net::{Accounting, Decoder, Event};
use crate::session::{Census, Phone, PhoneFilter, Phones};

/// Fewer phones than this are not worth waking a thread for.
const FEW_PHONES: usize = 8;
/// The most phones that are handed to the workers at once.
const ROUND: usize = 256;

/// Told how many more bytes of input have been read.
pub(crate) type Progress<'a> = &'a (dyn Fn(u64) + Sync);

pub(crate) struct Reading<T> {
    /// What the worker made of each phone, in no particular order of time.
    pub results: Vec<T>,
    pub accounting: Accounting,
    pub census: Census,
    /// How many stretches passed the filter.
    pub selected: usize,
}

/// `work` gets a phone, and whether the input has given only a few results so far.
pub(crate) fn each_phone<T: Send>(
    mut decoder: Decoder,
    filter: Option<&PhoneFilter>,
    progress: Progress<'_>,
    work: impl Fn(&Phone, bool) -> Vec<T> + Sync,
) -> Reading<T> {
    let (mut phones, mut results, mut selected) = (Phones::default(), Vec::new(), 0);
    let mut kept = 0;
    let mut work_on = |mut ready: Vec<Phone>| {
        ready.retain(|phone| filter.is_none_or(|filter| filter.matches(phone)));
        selected += ready.len();
        // Phones with as many messages tend to take the same branches, which the processor learns.
        if ready.len() > FEW_PHONES {
            ready.sort_by_cached_key(|phone| phone.messages.len());
        }
        let mut ready = ready.into_iter();
        while ready.len() > 0 {
            let (phones, is_few): (Vec<_>, _) =
                (ready.by_ref().take(ROUND).collect(), kept <= FEW_PHONES);
            let work = |phone: Phone| work(&phone, is_few);
            let round = joined(if phones.len() <= FEW_PHONES {
                phones.into_iter().map(work).collect()
            } else {
                phones.into_par_iter().with_max_len(1).map(work).collect()
            });
            kept += round.len();
            results.push(round);
        }
    };
    let mut read = 0;
    let mut fill = |decoder: &mut Decoder, events: &mut Vec<Event>| {
        let has_more = decoder.fill(events);
        progress(
            decoder.bytes_read().saturating_sub(std::mem::replace(&mut read, decoder.bytes_read())),
        );
        has_more
    };
    let mut batch = Vec::new();
    if fill(&mut decoder, &mut batch) {
        rayon::scope(|_| {
            let (mut next, mut has_more) = (Vec::new(), true);
            while has_more {
                let horizon = decoder.horizon();
                let sort_and_work = || {
                    batch.drain(..).for_each(|event| phones.add(event));
                    work_on(phones.take_ready(horizon));
                };
                has_more = rayon::join(|| fill(&mut decoder, &mut next), sort_and_work).0;
                std::mem::swap(&mut batch, &mut next);
            }
        });
    }
    batch.into_iter().for_each(|event| phones.add(event));
    let (rest, census) = phones.finish(decoder.horizon());
    work_on(rest);
    let mut accounting = decoder.finish();
    accounting.notes.extend(remarks(census, filter.filter(|_| selected == 0)));
    Reading { results: joined(results), accounting, census, selected }
}

/// With no room to spare, as results are what a large capture's memory grows by.
fn joined<T>(parts: Vec<Vec<T>>) -> Vec<T> {
    let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    parts.into_iter().for_each(|part| all.extend(part));
    all
}

fn remarks(census: Census, unmatched: Option<&PhoneFilter>) -> impl Iterator<Item = String> {
    let counted = [
        (
            census.other_legs,
            "SIP message(s) are on no phone's own leg, such as between proxies, and are not judged.",
        ),
        (
            census.untied,
            "message(s) of radio or NAS signalling are tied to no phone's SIP, and are not judged.",
        ),
        (
            census.forgotten,
            "quiet phone(s) were judged and then forgotten to bound memory; a later call of theirs is judged without its registration.",
        ),
        (
            census.cut_short,
            "time(s) a memory limit made imstrace judge a phone that was still busy.",
        ),
    ];
    let unmatched = unmatched
        .map(|filter| format!("None of the {} phone(s) matches --ue {}.", census.phones, filter.0));
    counted
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, text)| format!("{count} {text}"))
        .chain(unmatched)
}
