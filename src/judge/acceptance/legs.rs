//! Joins the legs of a call, so that it counts once however many phones logged it.

use foldhash::HashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::clock::TIMEOUT_SECONDS;
use super::{CallDirection, CallOutcome, CallRecord, Closure, Fault, Origin, RegistrationRecord};
use crate::judge::Attempt;
use crate::judge::unit::reword;
use crate::sip::{Address, Message, Name};

/// Two logs' clocks may differ by this much.
const CLOCK_SECONDS: f64 = 2.0;
/// So many final digits are the same in the national and the international form of a number.
const NUMBER_DIGITS: usize = 8;
/// How many calls from one number are looked at for one moment.
const MAX_CANDIDATES: usize = 64;

enum Record {
    Registration(Box<RegistrationRecord>),
    Call(Box<CallRecord>),
}

/// A registration or a call as one phone saw it.
pub(crate) struct Leg {
    record: Record,
    pub results: Vec<Attempt>,
}

impl Leg {
    /// `unit` is what the input's numbers count.
    pub(crate) fn count_in(&mut self, unit: &str) {
        self.results.iter_mut().for_each(|result| result.count_in(unit));
        let ending = match &mut self.record {
            Record::Registration(record) => &mut record.ending,
            Record::Call(record) => &mut record.ending,
        };
        ending.cause.iter_mut().for_each(|cause| reword(cause, unit));
    }

    pub(super) fn of_registration(record: RegistrationRecord, results: Vec<Attempt>) -> Leg {
        Leg { record: Record::Registration(Box::new(record)), results }
    }

    pub(super) fn of_call(record: CallRecord, results: Vec<Attempt>, invite: &Message) -> Leg {
        let names = [Name::From, Name::PPreferredIdentity, Name::PAssertedIdentity];
        let identities = names.into_iter().flat_map(|name| invite.values(name).take(2));
        let number = |value| {
            let number = Address::parse(value).parsed_uri()?.number();
            number.get(number.len().checked_sub(NUMBER_DIGITS)?..)?.parse().ok()
        };
        let mut numbers: Vec<u32> = identities.filter_map(number).collect();
        numbers.sort_unstable();
        numbers.dedup();
        Leg {
            record: Record::Call(Box::new(CallRecord { calling_numbers: numbers, ..record })),
            results,
        }
    }

    fn origin(&mut self) -> &mut Origin {
        match &mut self.record {
            Record::Registration(record) => &mut record.origin,
            Record::Call(record) => &mut record.origin,
        }
    }
}

/// All registrations and calls of a run, in the order of the inputs and then of their frames.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Records {
    pub registrations: Vec<RegistrationRecord>,
    pub calls: Vec<CallRecord>,
}

impl Records {
    /// Takes the name and the legs of each input. Also returns the results that the records point to.
    pub(crate) fn gather(inputs: Vec<(String, Vec<Leg>)>) -> (Records, Vec<Attempt>) {
        let (mut records, mut results) = (Records::default(), Vec::new());
        let devices = devices(inputs.iter().flat_map(|(_, legs)| legs));
        for (capture, mut legs) in inputs {
            legs.sort_by_key(|leg| leg.results[0].frames);
            for mut leg in legs {
                let phone = &leg.results[0].phone;
                let device =
                    || phone.identities.iter().find_map(|name| devices.get(name)?.as_ref());
                let name = phone.imei.as_ref().or_else(device).or(phone.identities.first());
                let name = name.or(phone.addresses.first()).unwrap_or(&capture).clone();
                let places = (results.len()..results.len() + leg.results.len()).collect();
                let origin = leg.origin();
                (origin.capture, origin.phone, origin.results) = (capture.clone(), name, places);
                results.extend(
                    leg.results
                        .into_iter()
                        .map(|result| Attempt { capture: capture.clone(), ..result }),
                );
                match leg.record {
                    Record::Registration(record) => records.registrations.push(*record),
                    Record::Call(record) => records.calls.push(*record),
                }
            }
        }
        records.join_legs();
        (records, results)
    }

    pub(crate) fn join_legs(&mut self) {
        self.calls = join(std::mem::take(&mut self.calls));
    }
}

/// The IMEI behind each identity, unless phones share the identity. A log without the
/// registration may name a phone by its identity alone.
fn devices<'l>(legs: impl Iterator<Item = &'l Leg>) -> HashMap<String, Option<String>> {
    let mut devices = HashMap::<String, Option<String>>::default();
    for phone in legs.map(|leg| &leg.results[0].phone).filter(|phone| phone.imei.is_some()) {
        for identity in &phone.identities {
            match devices.get_mut(identity) {
                Some(known) if *known != phone.imei => *known = None,
                Some(_) => {}
                None => drop(devices.insert(identity.clone(), phone.imei.clone())),
            }
        }
    }
    devices
}

fn join(calls: Vec<CallRecord>) -> Vec<CallRecord> {
    let mut owners = owners_by_call_id(&calls);
    owners_by_number(&calls, &mut owners);
    let mut calls: Vec<_> = calls.into_iter().map(Some).collect();
    for (index, owner) in owners.iter().enumerate() {
        // A fork's first leg may itself have found its caller.
        let Some(owner) = owner.map(|owner| owners[owner].unwrap_or(owner)) else { continue };
        if let Some((leg, call)) = calls[index].take().zip(calls[owner].as_mut()) {
            absorb(call, leg);
        }
    }
    calls.into_iter().flatten().collect()
}

/// For each leg, the leg that stands for its call: the caller's, or else the one that answered.
fn owners_by_call_id(calls: &[CallRecord]) -> Vec<Option<usize>> {
    let mut order: Vec<usize> = (0..calls.len()).collect();
    order.sort_by_key(|index| {
        let call = &calls[*index];
        (call.direction != CallDirection::Outgoing, call.status.is_none_or(|status| status >= 300))
    });
    let mut leaders = HashMap::<&str, Vec<usize>>::default();
    let mut owners = vec![None; calls.len()];
    for index in order.into_iter().filter(|index| !calls[*index].call_id.is_empty()) {
        let leg = &calls[index];
        let is_same_call = |leader: &&usize| {
            let (ours, theirs) = (&leg.origin, &calls[**leader].origin);
            let is_near =
                ours.time.zip(theirs.time).is_none_or(|(a, b)| (a - b).abs() < TIMEOUT_SECONDS);
            ours.phone != theirs.phone
                && match (ours.capture == theirs.capture, leg.direction) {
                    (true, CallDirection::Unknown) => true,
                    (true, _) => is_near,
                    (false, direction) => direction != CallDirection::Outgoing,
                }
        };
        let known = leaders.entry(&leg.call_id).or_default();
        let mut candidates = known.iter().rev().take(MAX_CANDIDATES).filter(is_same_call);
        let here =
            candidates.clone().find(|leader| calls[**leader].origin.capture == leg.origin.capture);
        match here.or_else(|| candidates.next()) {
            Some(leader) => owners[index] = Some(*leader),
            None => known.push(index),
        }
    }
    owners
}

/// An application server gives the callee's leg another Call-ID. That leg comes from the
/// caller's number while the caller is waiting.
fn owners_by_number(calls: &[CallRecord], owners: &mut [Option<usize>]) {
    let is_free =
        |index: usize, direction| owners[index].is_none() && calls[index].direction == direction;
    let mut placed = HashMap::<u32, Vec<(f64, usize)>>::default();
    for index in (0..calls.len()).filter(|index| is_free(*index, CallDirection::Outgoing)) {
        for (number, time) in calls[index]
            .calling_numbers
            .iter()
            .filter_map(|number| Some((number, calls[index].origin.time?)))
        {
            placed.entry(*number).or_default().push((time, index));
        }
    }
    placed.values_mut().for_each(|all| all.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let incoming: Vec<_> =
        (0..calls.len()).filter(|index| is_free(*index, CallDirection::Incoming)).collect();
    for index in incoming {
        let Some(arrival) = calls[index].origin.time else { continue };
        let caller_of = |number: &u32| {
            let all = placed.get(number)?;
            let (start, caller) = *all
                [..all.partition_point(|(start, _)| *start <= arrival + CLOCK_SECONDS)]
                .last()?;
            let waited = calls[caller]
                .answer_seconds
                .map_or(TIMEOUT_SECONDS, |seconds| seconds + CLOCK_SECONDS);
            (arrival - start <= waited && calls[caller].origin.phone != calls[index].origin.phone)
                .then_some(caller)
        };
        owners[index] = calls[index].calling_numbers.iter().find_map(caller_of);
    }
}

/// The caller's leg tells the story, unless the other one knows more.
fn absorb(call: &mut CallRecord, leg: CallRecord) {
    let knows_more = match (call.outcome, leg.outcome) {
        (_, CallOutcome::Unknown) => false,
        (CallOutcome::Unknown, _) | (CallOutcome::Answered, CallOutcome::Dropped) => true,
        (CallOutcome::Answered, CallOutcome::Answered) => {
            call.end != Closure::Shown && leg.end == Closure::Shown
        }
        // What the callee refused reaches the caller as the network's response.
        _ => call.failed() && leg.failed() && leg.ending.fault != Some(Fault::Network),
    };
    if knows_more {
        if call.outcome == CallOutcome::Unknown {
            call.setup = leg.setup;
        }
        (call.outcome, call.end) = (leg.outcome, leg.end);
        // To this phone, all that happens at the far end comes from the network.
        call.ended_by = call.ended_by.or(leg.ended_by.map(|_| super::Side::Network));
        call.ending.cause =
            leg.ending.cause.map(|cause| format!("{cause}, on the other phone's leg"));
        call.ending.cause_frame =
            leg.ending.cause_frame.filter(|_| leg.origin.capture == call.origin.capture);
        call.ending.fault = leg.ending.fault;
    }
    if leg.audio.is_some() && call.audio.is_none_or(|audio| audio == super::Speech::BothWays) {
        call.audio = leg.audio;
    }
    call.other_phones.extend(leg.other_phones);
    call.origin.results.extend(leg.origin.results);
    if leg.origin.phone != call.origin.phone && !call.other_phones.contains(&leg.origin.phone) {
        call.other_phones.push(leg.origin.phone);
    }
}
