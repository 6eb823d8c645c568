//! Every requirement has a check: whatever is damaged in a message of the UE, the case no longer
//! passes, unless `free.toml` says why the specification leaves that open.
//!
//! A seeded sample runs by default. `SWEEP=all` runs every mutant, and `SWEEP_SEED` chooses others.

mod damage;
#[path = "../lab/mod.rs"]
mod lab;
mod sites;

use std::collections::{BTreeMap, HashSet};

use damage::{Mutant, mutants};
use fastrand::Rng;
use imstrace::{Attempt, Checker, Options, Verdict};
use lab::{Case, Script, Sender, Setup, Wire, all_cases};
use rayon::prelude::*;
use serde::Deserialize;

const SAMPLE: usize = 700;

/// Each list holds names; `*` in one stands for any text.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Freedom {
    reason: String,
    /// Numbers of cases, and labels of messages. All, if there are none.
    #[serde(default)]
    cases: Vec<String>,
    #[serde(default)]
    messages: Vec<String>,
    /// Only in the cases that are at best inconclusive.
    #[serde(default)]
    circuit_switched: bool,
    sites: Vec<String>,
    #[serde(default)]
    damages: Vec<String>,
}

impl Freedom {
    fn all() -> Vec<Freedom> {
        let mut file: BTreeMap<String, _> = toml::from_str(include_str!("free.toml")).unwrap();
        file.remove("free").unwrap()
    }

    /// The place of the site that covers it.
    fn covers(&self, case: &Case, mutant: &Mutant) -> Option<usize> {
        let place = |patterns: &[String], name| patterns.iter().position(|it| fits(it, name));
        let has =
            |patterns: &[String], name| patterns.is_empty() || place(patterns, name).is_some();
        let is_meant = has(&self.damages, mutant.damage)
            && has(&self.cases, case.number)
            && has(&self.messages, &mutant.label)
            && (case.circuit_switched || !self.circuit_switched);
        is_meant.then(|| place(&self.sites, &mutant.site)).flatten()
    }
}

fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    name.strip_prefix(start).is_some_and(|name| (0..=name.len()).any(|at| fits(rest, &name[at..])))
}

/// A case's conforming flow.
struct Flow {
    case: &'static Case,
    script: Script,
    checker: Checker,
}

impl Flow {
    fn new(case: &'static Case, seed: u64) -> Flow {
        let mut options = Options::default();
        (options.cases, options.list_checks) = (vec![case.id()], true);
        let script = case.script(&Setup { seed, ..Setup::default() });
        Flow { case, script, checker: Checker::new(&options).unwrap() }
    }

    fn judge(&self, script: &Script) -> Vec<Attempt> {
        self.checker.check_bytes("flow", script.pcap()).results
    }

    /// The label of each message of the UE after the initial conditions, and the checks it passes.
    fn subjects(&self) -> Vec<(String, Vec<String>)> {
        let (results, capture) = (self.judge(&self.script), self.script.capture(&Wire::default()));
        assert!(self.is_approved(&results), "{}: {results:#?}", self.case.number);
        let steps = || results[0].steps.iter().filter(|step| !step.passed_checks.is_empty());
        let start = steps().flat_map(|step| &step.frames).min().unwrap();
        let sent = self.script.messages.iter().filter(|message| message.sender == Sender::Ue);
        let subjects = sent.filter_map(|message| {
            let frame = capture.frames_of(&message.label)[0];
            let own = steps().filter(|step| step.frames.contains(&frame));
            let checks = own.flat_map(|step| step.passed_checks.clone()).collect();
            (frame >= *start).then(|| (message.label.clone(), checks))
        });
        subjects.collect()
    }

    /// As good a result as the case can have.
    fn is_approved(&self, results: &[Attempt]) -> bool {
        let is_good = |attempt: &Attempt| match self.case.circuit_switched {
            true => attempt.verdict != Verdict::Fail,
            false => attempt.verdict == Verdict::Pass,
        };
        !results.is_empty() && results.iter().all(is_good)
    }

    fn survives(&self, mutant: &Mutant) -> bool {
        let mut script = self.script.clone();
        mutant.apply(script.at(&mutant.label));
        self.is_approved(&self.judge(&script))
    }
}

#[test]
fn damage_passes_only_where_the_specification_leaves_a_choice() {
    let is_whole = std::env::var("SWEEP").is_ok_and(|extent| extent == "all");
    let seed = std::env::var("SWEEP_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut rng = Rng::with_seed(seed);
    let mut flows: Vec<_> =
        all_cases().collect::<Vec<_>>().into_par_iter().map(|case| Flow::new(case, seed)).collect();
    flows.sort_by_key(|flow| flow.case.circuit_switched);

    // A message that another case holds to the same checks adds nothing.
    let (mut done, mut all) = (HashSet::new(), Vec::new());
    for flow in &flows {
        for (label, checks) in flow.subjects() {
            let message = flow.script.get(&label);
            if done.insert((message.method().to_owned(), message.is_request(), checks)) {
                all.extend(mutants(message, &mut rng).into_iter().map(|mutant| (flow, mutant)));
            }
        }
    }
    all.retain(|(flow, _)| flow.case.is_chosen());
    rng.shuffle(&mut all);
    let tried = &all[..if is_whole { all.len() } else { SAMPLE.min(all.len()) }];
    let survivors: Vec<_> = tried.par_iter().filter(|(flow, it)| flow.survives(it)).collect();
    let (count, alive) = (tried.len(), survivors.len());
    println!("{} messages, {count} mutants: {} killed, {alive} alive", done.len(), count - alive);

    let free = Freedom::all();
    let mut problems = Vec::new();
    for (flow, mutant) in &survivors {
        if free.iter().all(|freedom| freedom.covers(flow.case, mutant).is_none()) {
            problems.push(format!(
                "{} | {} | {} | {mutant}",
                mutant.site, mutant.damage, flow.case.number
            ));
        }
    }
    problems.sort();
    // A sample can only show that a site exists; the whole sweep, that it is needed.
    let needed = if is_whole { survivors } else { all.iter().collect() };
    for freedom in free.iter().filter(|_| all_cases().all(Case::is_chosen)) {
        let used: HashSet<_> =
            needed.iter().filter_map(|(flow, it)| freedom.covers(flow.case, it)).collect();
        let idle = freedom.sites.iter().enumerate().filter(|(place, _)| !used.contains(place));
        problems.extend(idle.map(|(_, site)| format!("{site} covers nothing: {}", freedom.reason)));
    }
    assert!(problems.is_empty(), "{} problems:\n{}", problems.len(), problems.join("\n"));
}
