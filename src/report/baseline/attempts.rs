//! Attempts that the baseline has, and a run does not.

use foldhash::HashMap;

use crate::judge::acceptance::NETWORK_CASE;
use crate::judge::{Attempt, PhoneSummary};
use crate::report::gaps::was_made;
use crate::report::{MissingAttempt, Report};

/// How far one round of pairing goes.
#[derive(Clone, Copy, PartialEq)]
enum Likeness {
    /// Comes first, so that of two alike it is the missing one that is named.
    SameFrames,
    SameCase,
    /// A case that SIP cannot tell from the other's.
    Alternative,
    ImeiOnlyBefore,
    ImeiOnlyNow,
}

type Key<'a> = (&'a str, &'a str, Option<&'a str>, Option<(u64, u64)>);

/// An attempt, under the name that its capture has in this run.
struct Entry<'a> {
    capture: &'a str,
    imei: Option<&'a str>,
    attempt: &'a Attempt,
}

impl<'a> Entry<'a> {
    /// Two attempts pair up if they share a key.
    fn keys(&self, likeness: Likeness, ignores_imei: bool) -> impl Iterator<Item = Key<'a>> {
        let is_exact = matches!(likeness, Likeness::SameFrames | Likeness::SameCase);
        let others = if is_exact { &[][..] } else { &self.attempt.alternatives };
        let frames = self.attempt.frames.filter(|_| likeness == Likeness::SameFrames);
        let imei = self.imei.filter(|_| !ignores_imei);
        let cases = [&self.attempt.case].into_iter().chain(others);
        cases.map(move |case| (self.capture, case.as_str(), imei, frames))
    }
}

/// Each attempt of `now` stands for one of `before`. `pairs` gives each input's name there.
pub(super) fn missing(
    now: &Report,
    before: &Report,
    pairs: &HashMap<String, &str>,
) -> Vec<MissingAttempt> {
    let has_true_names = !now.redacted && !before.redacted;
    let entry = |capture, attempt| {
        let entry = Entry { capture, imei: None, attempt };
        let imei = attempt.phone.imei.as_deref().filter(|_| has_true_names);
        // The network has a result only while it breaks a rule.
        (was_made(attempt) && attempt.case != NETWORK_CASE).then_some(Entry { imei, ..entry })
    };
    let renamed: HashMap<_, _> = pairs.iter().map(|(new, old)| (*old, new.as_str())).collect();
    let mut wanted: Vec<_> = (before.results.iter())
        .filter_map(|attempt| entry(renamed.get(attempt.capture.as_str()).copied()?, attempt))
        .collect();
    let mut spare: Vec<_> = now.results.iter().map(|it| entry(it.capture.as_str(), it)).collect();
    use Likeness::*;
    for likeness in [SameFrames, SameCase, Alternative, ImeiOnlyBefore, ImeiOnlyNow] {
        let mut places = HashMap::<_, Vec<usize>>::default();
        for (at, entry) in spare.iter().enumerate() {
            for key in entry.iter().flat_map(|it| it.keys(likeness, likeness == ImeiOnlyNow)) {
                places.entry(key).or_default().push(at);
            }
        }
        let mut take = |key| {
            let Some(places) = places.get_mut(&key) else { return false };
            std::iter::from_fn(|| places.pop()).any(|at| spare[at].take().is_some())
        };
        wanted.retain(|old| !old.keys(likeness, likeness == ImeiOnlyBefore).any(&mut take));
    }
    let describe = |Entry { capture, attempt, .. }| MissingAttempt {
        capture: capture.to_owned(),
        case: attempt.case.clone(),
        phone: if before.redacted { PhoneSummary::default() } else { attempt.phone.clone() },
        frames: attempt.frames,
    };
    wanted.into_iter().map(describe).collect()
}
