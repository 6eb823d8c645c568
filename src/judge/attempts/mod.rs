//! Finds a phone's attempts, and chooses the case that each is judged as.

mod anchors;
mod misfits;
mod scope;

use anchors::anchors;
use misfits::{disown, name_limit, unmet_conditions};
use smallvec::SmallVec;

use super::scene::Scene;
use super::sender::lacks_signs_of_ims;
use super::sequence::{Anchor, Binding, Fit, Setting, Traits, Walk};
use super::summary::{Detail, verdict_of};
use super::{Attempt, Rule, Severity, Verdict};
use crate::judge::inventory::Inventory;
use crate::profile::{Case, Catalogue, Declarations, Edition, Suite};
use crate::session::{Phone, Timeline};

pub(crate) struct Judge<'c> {
    pub catalogue: &'c Catalogue,
    pub declarations: &'c Declarations,
    pub edition: Edition,
    /// The cases that the user named. With none, cases are detected.
    pub named: Vec<&'c Case>,
    /// The suites that are detected. With none, the emergency suite and the user's own cases.
    pub suites: &'c [Suite],
    /// What the phones that gave no attempt did.
    pub inventory: Inventory,
    detectable: Vec<&'c Case>,
    /// The suites whose registrations or calls may be attempts.
    sought: Vec<Suite>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Own,
    /// Judged as a named case, although the network's behaviour is that of another.
    /// It is reported only if the capture has nothing better.
    Foreign,
}

pub(crate) struct Judged {
    pub attempt: Attempt,
    pub standing: Standing,
}

struct Candidate<'c> {
    binding: Binding<'c>,
    fit: Fit,
    /// Cases that fit exactly as well.
    twins: SmallVec<[&'c Case; 2]>,
}

impl Candidate<'_> {
    /// Of two cases for a call that fit alike, the one that asks more of the UE is the more specific.
    fn rank(&self) -> (Fit, usize) {
        let is_call = self.binding.suite == Suite::Calls && self.fit.fits;
        (self.fit, if is_call { self.binding.case.applies_to.len() } else { 0 })
    }
}

/// One attempt, while its case is being chosen.
struct Search<'a, 's, 'p> {
    scene: &'a Scene<'s, 'p>,
    anchor: Anchor,
    traits: Traits,
    claimed: &'a [bool],
}

impl Search<'_, '_, '_> {
    fn try_case<'c>(&self, case: &'c Case) -> Candidate<'c> {
        let binding = Binding::new(self.scene, case, self.anchor, self.claimed);
        Candidate { fit: binding.fit(self.scene, &self.traits), binding, twins: SmallVec::new() }
    }

    fn best<'c>(&self, cases: impl Iterator<Item = &'c Case>) -> Option<Candidate<'c>> {
        let mut fits: SmallVec<[(&Case, Fit); 16]> = SmallVec::new();
        let tried = cases.map(|case| self.try_case(case));
        let mut best = tried
            .inspect(|candidate| fits.push((candidate.binding.case, candidate.fit)))
            .reduce(|best, next| if next.rank() > best.rank() { next } else { best })?;
        let has_departed = best.binding.suite == Suite::Calls && !best.fit.fits;
        let is_unfinished = best.binding.is_unfinished() && !has_departed;
        let is_twin = |(case, fit): &(&Case, Fit)| {
            !std::ptr::eq(*case, best.binding.case)
                && (*fit == best.fit || is_unfinished && fit.agrees_so_far(&best.fit))
        };
        best.twins = fits.into_iter().filter(is_twin).map(|(case, _)| case).collect();
        Some(best)
    }
}

impl<'c> Judge<'c> {
    pub(crate) fn phone(&self, phone: &Phone, detail: Detail) -> Vec<Judged> {
        let timeline = Timeline::of(phone);
        let scene = Scene::new(&timeline, self.declarations);
        let mut claimed = vec![false; timeline.openings.len()];
        let mut judged = Vec::new();
        for suite in self.sought.iter().copied() {
            for anchor in anchors(&timeline, suite) {
                if matches!(anchor, Anchor::Opening(position) if claimed[position]) {
                    continue;
                }
                let search = Search {
                    scene: &scene,
                    anchor,
                    traits: Traits::of(&scene, anchor),
                    claimed: &claimed,
                };
                let mut claims = self.attempt(&search, detail, &mut judged);
                // The registration before a test is only its preamble, and may be an attempt of its own suite.
                claims.retain(|position| {
                    let is_earlier = matches!(anchor, Anchor::Opening(own) if *position < own);
                    !is_earlier
                        || Anchor::suite_at(&timeline, timeline.openings[*position])
                            != Some(Suite::Registration)
                });
                claims.into_iter().for_each(|position| claimed[position] = true);
            }
        }
        if judged.is_empty() {
            self.inventory.add(&timeline);
        }
        let is_plain_sip = lacks_signs_of_ims(phone);
        for Judged { attempt, .. } in &mut judged {
            if is_plain_sip {
                attempt.doubt_sender(!self.named.is_empty());
            }
            attempt.doubt_guess(phone);
        }
        judged
    }

    /// Judges one attempt, and returns the openings that it takes.
    fn attempt(
        &self,
        search: &Search<'_, '_, '_>,
        detail: Detail,
        judged: &mut Vec<Judged>,
    ) -> SmallVec<[usize; 6]> {
        let suite = search.anchor.suite(search.scene.timeline);
        let detectable = self.detectable.iter().copied().filter(|case| search.may_begin(case));
        let narrowed = self.detectable.iter().copied().filter(|case| search.traits.may_fit(case));
        let likely = search
            .best(narrowed.filter(|case| search.may_begin(case)))
            .filter(|best| best.fit.fits);
        let named = self.named.iter().copied().filter(|case| search.may_begin(case));
        // Such a case would leave the registration unjudged, so it is not the nearest to one that fits none.
        let begins_in_preamble =
            |case: &Case| suite == Suite::Registration && case.steps[case.first_opening].preamble;
        let nearest = || {
            search
                .best(detectable.clone().filter(|case| !begins_in_preamble(case)))
                .or_else(|| search.best(named.clone()))
        };
        let Some(detected) = likely.or_else(nearest) else { return SmallVec::new() };
        if self.named.is_empty() {
            // Only a suite that was asked for has a result for everything of its kind.
            if !detected.fit.fits && !self.is_selected(suite) {
                return SmallVec::new();
            }

            if begins_in_preamble(detected.binding.case) {
                let preamble = search.best(detectable.filter(|case| !begins_in_preamble(case)));
                if let Some(preamble) = preamble.filter(|best| best.fit.fits) {
                    self.report_detected(search, &preamble, detail, judged);
                }
            }
            let followers = self.report_detected(search, &detected, detail, judged);
            return detected.binding.claims.into_iter().chain(followers).collect();
        }
        let mut candidates: Vec<_> = named.map(|case| search.try_case(case)).collect();
        if candidates.is_empty() {
            return SmallVec::new();
        }
        let best = candidates.iter().map(|candidate| candidate.fit).max();
        candidates.retain(|candidate| Some(candidate.fit) == best);
        // An attempt that fits no case at all would otherwise have no result.
        let is_own = best.is_some_and(|best| {
            best.rivals(&detected.fit)
                || !detected.fit.fits && best.has_setting() && best.meets_conditions
        });
        let mut claims = SmallVec::new();
        if !is_own {
            claims.extend(detected.binding.followers(search.scene.timeline));
            claims.extend_from_slice(&detected.binding.claims);
        }
        for candidate in
            candidates.iter().take(if best.is_some_and(|best| best.fits) { usize::MAX } else { 1 })
        {
            let (mut attempt, followers) = self.judge(search, candidate, detail);
            if !is_own {
                attempt.notes.push(format!(
                    "What the network did fits {} better.",
                    detected.binding.case.id
                ));
            }
            judged.push(Judged {
                attempt,
                standing: if is_own { Standing::Own } else { Standing::Foreign },
            });
            claims.extend(candidate.binding.claims.iter().copied().chain(followers));
        }
        claims
    }

    /// Adds the result, and returns the openings that it takes beyond those of its binding.
    fn report_detected(
        &self,
        search: &Search<'_, '_, '_>,
        detected: &Candidate<'c>,
        detail: Detail,
        judged: &mut Vec<Judged>,
    ) -> SmallVec<[usize; 2]> {
        let (mut attempt, followers) = self.judge(search, detected, detail);
        // Where a cut hides which of them it is, the faults of the strictest may be none.
        if attempt.verdict == Verdict::Fail && attempt.is_cut() {
            let faults = |attempt: &Attempt| {
                attempt.findings.iter().filter(|it| it.severity == Severity::Fail).count()
            };
            for twin in detected.twins.iter().map(|twin| search.try_case(twin)) {
                let (milder, _) = self.judge(search, &twin, detail);
                if (1..faults(&attempt)).contains(&faults(&milder)) {
                    attempt = milder;
                }
            }
        }
        let cases = [detected.binding.case].into_iter().chain(detected.twins.iter().copied());
        let others = cases.filter(|case| case.id != attempt.case);
        attempt.alternatives = others.map(|case| case.id.clone()).collect();
        // What only some of these cases forbid is no proof against the UE.
        let acquits =
            |twin: &&'c Case| self.verdict(search, &search.try_case(twin)) != Verdict::Fail;
        // Nor is anything, if the case was chosen without the message that begins the attempt.
        let binding = &detected.binding;
        let is_guess =
            binding.anchor_step.is_some_and(|step| binding.steps[step].found().is_none());
        if attempt.verdict == Verdict::Fail && (is_guess || detected.twins.iter().any(acquits)) {
            attempt.doubt_failures("name the case that was run with --case");
        }
        if !detected.fit.fits {
            disown(&mut attempt, binding.case, detected.fit, &search.traits);
        }
        attempt
            .doubt_case(binding.guess(search.scene.timeline).is_some(), || binding.is_unfinished());
        judged.push(Judged { attempt, standing: Standing::Own });
        followers
    }

    fn walk<'w, 's, 'p>(
        &self,
        search: &Search<'w, 's, 'p>,
        candidate: &'w Candidate<'c>,
        lists_passes: bool,
    ) -> Walk<'w, 's, 'p, 'c> {
        let setting = Setting {
            defaults: &self.catalogue.unlisted,
            is_applicable: candidate.fit.meets_conditions,
            has_access: search.traits.is_on(candidate.binding.case.access),
            lists_passes,
        };
        let mut walk = Walk::through(search.scene, &candidate.binding, setting);
        if !setting.is_applicable {
            walk.findings.push(unmet_conditions(search.scene, &candidate.binding));
        }
        walk
    }

    fn verdict(&self, search: &Search<'_, '_, '_>, candidate: &Candidate<'c>) -> Verdict {
        verdict_of(&self.walk(search, candidate, false).findings)
    }

    /// The result, and the openings that it takes beyond those of its binding.
    fn judge(
        &self,
        search: &Search<'_, '_, '_>,
        candidate: &Candidate<'c>,
        detail: Detail,
    ) -> (Attempt, SmallVec<[usize; 2]>) {
        let (scene, binding) = (search.scene, &candidate.binding);
        let walk = self.walk(search, candidate, detail.passed_checks);
        let (followers, last_entry) = (walk.followers.clone(), walk.entries().max());
        let lacks_headers = scene.lacks_headers(walk.entries());
        let last_call = scene.timeline.phone.media_time.and_then(|_| {
            walk.entries().filter_map(|it| scene.timeline.call_of(it)).max_by_key(|it| it.dialog)
        });
        let mut attempt = walk.summarise(detail);
        if let Some(hearing) = last_call.map(|call| scene.hearing(call)) {
            attempt.findings.extend(hearing.lack.map(|lack| lack.finding(Rule::Audio)));
            attempt.media = hearing.audio;
        }
        if lacks_headers {
            attempt.doubt_failures(super::writer::LOG_WHOLE_MESSAGES);
        }
        if last_entry.is_some_and(|entry| scene.timeline.is_beyond_reach(entry)) {
            name_limit(&mut attempt, binding.case);
        } else if attempt.verdict != Verdict::Pass
            && let Some(other) = self.catalogue.other_edition(binding.case)
            && self.verdict(search, &search.try_case(other)) == Verdict::Pass
        {
            attempt.notes.push(format!("It would pass with --edition {}.", other.edition.as_str()));
        }
        if let Some(mismatch) =
            search.traits.mismatch(binding.case).filter(|_| !self.named.is_empty())
        {
            attempt.notes.push(format!("By its own messages {mismatch}."));
        }
        if binding.case.ignores_users_files {
            attempt.notes.push("Your tables and procedures lack what this case needs, so the built-in ones were used.".to_owned());
        }
        for (name, wanted) in binding.case.applies_to.iter().filter(|(name, wanted)| {
            self.declarations.capability(name).is_some_and(|has| has != *wanted)
        }) {
            attempt.notes.push(format!(
                "The case is for a UE with {name} = {wanted}, and the config says otherwise."
            ));
        }
        (attempt, followers)
    }
}
