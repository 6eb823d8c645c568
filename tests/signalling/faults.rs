//! A conforming run of each case with its signalling, and a fault for each check of that.

use std::time::Duration;

use imstrace::Verdict::{self, Fail, Inconclusive, Pass};

use super::lab::Sender::{Network, Ue};
use super::lab::radio::{Carrier, CsCall, Plan, Radio, Step, cause};
use super::lab::{CASES, Setup};

/// The case's own call in the CS domain, unless the plan has another.
fn cs_call(number: &str) -> Option<CsCall> {
    let with = |category| Some(CsCall { category, ..CsCall::default() });
    match number {
        "19.1.3" | "19.1.3c" | "19.3.2" => with(None),
        "19.3.2b" => Some(CsCall { fallback: Some(0), is_emergency: false, category: None }),
        "19.3.2c" => with(Some(1)),
        "21.3" | "21.13" | "21.15" | "21.17" => with(Some(0x20)),
        "21.14" | "21.16" | "21.18" => with(Some(0x40)),
        _ => None,
    }
}

pub fn conforming(number: &str, plan: Plan) -> Radio {
    let plan = Plan { cs_call: plan.cs_call.or(cs_call(number)), ..plan };
    let mut radio = super::radio(number, &Setup::default(), &plan);
    let last = radio.script.messages.last().unwrap().label.clone();
    if number == "19.1.1" {
        radio.insert_after(
            &last,
            1.0,
            Step::new("end", Network, Carrier::Transport, &[0x62, 0, 0xcd, 36]),
        );
        radio.insert_after(
            &last,
            1.1,
            Step::new("ended", Ue, Carrier::Transport, &[0x62, 0, 0xce]),
        );
    }
    if number == "21.3" {
        let due = radio.script.get("sos INVITE").time + Duration::from_secs(15);
        let first = radio.position("extended service request");
        let delay = due.saturating_sub(radio.steps[first].time);
        radio.steps[first..].iter_mut().for_each(|step| step.time += delay);
    }
    radio
}

/// Every emergency case on a cellular access, but those on 1xRTT.
pub fn runs() -> Vec<(&'static str, Radio)> {
    let numbers = CASES.iter().map(|case| case.number);
    let numbers = numbers.filter(|number| !["G.19.1", "19.1.3a", "19.3.2a"].contains(number));
    numbers.map(|number| (number, conforming(number, Plan::default()))).collect()
}

pub struct Fault {
    pub check: &'static str,
    pub case: &'static str,
    pub verdict: Verdict,
    /// The label of the message that the finding names.
    pub blamed: &'static str,
    change: Change,
}

enum Change {
    Planned(fn(&mut Plan)),
    /// Of the call in the CS domain.
    Called(fn(&mut CsCall)),
    /// The blamed message in clear.
    Bytes(fn(&mut Vec<u8>)),
    Edited(fn(&mut Radio)),
}
use Change::{Bytes, Called, Edited, Planned};

impl Fault {
    pub fn radio(&self) -> Radio {
        let mut plan = Plan { cs_call: cs_call(self.case), ..Plan::default() };
        match self.change {
            Planned(change) => change(&mut plan),
            Called(change) => change(plan.cs_call.as_mut().unwrap()),
            _ => {}
        }
        let mut radio = conforming(self.case, plan);
        match self.change {
            Bytes(change) => change(&mut radio.at(self.blamed).nas),
            Edited(change) => change(&mut radio),
            _ => {}
        }
        radio
    }
}

fn replace(bytes: &mut Vec<u8>, old: &[u8], new: &[u8]) {
    let at = bytes.windows(old.len()).position(|window| window == old).expect("those bytes");
    bytes.splice(at..at + old.len(), new.iter().copied());
}

fn asks_twice(radio: &mut Radio) {
    let request = Step::new("again", Ue, Carrier::Transport, &[0x02, 9, 0xd0, 0x14]);
    radio.insert_after("sos INVITE", 0.001, request);
}

fn refuses_the_pdn(radio: &mut Radio) {
    let grant = radio.at("sos PDN grant");
    (grant.carrier, grant.nas) = (Carrier::Transport, vec![0x02, 6, 0xd1, 26]);
    radio.remove("sos PDN accept");
    radio.pdns[1].bearer = 5;
}

fn ignores_the_release(radio: &mut Radio) {
    radio.remove("ended");
    let (order, last) =
        (radio.at("end").clone(), radio.script.messages.last().unwrap().label.clone());
    radio.insert_after(&last, 9.0, order.clone());
    radio.insert_after(&last, 17.0, Step { label: "end#3".into(), ..order });
}

fn never_connects(radio: &mut Radio) {
    radio.remove("connect");
    radio.remove("connect acknowledge");
}

fn never_acknowledges(radio: &mut Radio) {
    radio.remove("connect acknowledge");
    radio.at("disconnect").nas[4] = 0x80 | 102;
}

const fn fault(
    check: &'static str,
    case: &'static str,
    verdict: Verdict,
    blamed: &'static str,
    change: Change,
) -> Fault {
    Fault { check, case, verdict, blamed, change }
}

const ATTACH: &str = "sos attach request";
const SERVICE: &str = "sos service request";
const REQUEST: &str = "sos PDN request";
const FALLBACK: &str = "extended service request";
const CM: &str = "CM service request";

#[rustfmt::skip]
pub const FAULTS: &[Fault] = &[
    fault("attach.cause", "19.4.1", Fail, ATTACH, Planned(|it| it.cause = Some(cause::SIGNALLING))),
    fault("attach.cause.priority", "19.4.1", Fail, ATTACH, Planned(|it| it.cause = Some(cause::HIGH_PRIORITY))),
    fault("attach.type", "19.4.1", Fail, ATTACH, Planned(|it| it.attach_type = Some(2))),
    fault("attach.identity.imei", "19.4.1", Fail, ATTACH, Planned(|it| it.has_sim = Some(true))),
    fault("attach.identity.sim", "19.4.2", Fail, ATTACH, Planned(|it| it.has_sim = Some(false))),
    fault("connection.cause", "19.1.1", Pass, SERVICE, Planned(|it| it.cause = Some(cause::DATA))),
    fault("pdn.request-type", "19.1.1", Fail, REQUEST, Planned(|it| it.request_type = Some(1))),
    fault("pdn.request-type", "21.13", Fail, REQUEST, Planned(|it| it.request_type = Some(1))),
    fault("pdn.apn", "19.4.1", Fail, ATTACH, Planned(|it| it.apn = Some("sos"))),
    fault("pdn.second-request", "19.1.1", Fail, "again", Edited(asks_twice)),
    fault("pdn.granted", "19.1.1", Inconclusive, "sos PDN grant", Edited(refuses_the_pdn)),
    fault("pdn.accepted", "19.1.1", Fail, "sos PDN accept", Bytes(|it| replace(it, &[0xc2], &[0xc3, 31]))),
    fault("pdn.voice", "19.1.1", Fail, "sos voice accept", Bytes(|it| replace(it, &[0xc6], &[0xc7, 31]))),
    fault("pdn.order", "19.1.1", Inconclusive, "sos PDN accept", Bytes(|it| replace(it, &[0xc2], &[0xc3, 47]))),
    fault("pdn.order", "19.1.1", Inconclusive, "sos voice accept", Bytes(|it| replace(it, &[0xc6], &[0xc7, 41]))),
    fault("pdn.sip", "19.1.1", Fail, "sos-reg REGISTER", Planned(|it| it.request_type = Some(1))),
    fault("session.cause", "10.9", Fail, SERVICE, Planned(|it| it.cause = Some(cause::DATA))),
    fault("session.service-type", "10.9", Fail, SERVICE, Planned(|it| it.service_type = Some(1))),
    fault("session.request-type", "11.6", Fail, REQUEST, Planned(|it| it.request_type = Some(1))),
    fault("session.dnn", "11.6", Fail, REQUEST, Planned(|it| it.apn = Some("sos"))),
    fault("session.slice", "11.6", Fail, REQUEST, Bytes(|it| it.extend([0x22, 1, 1]))),
    fault("session.ssc-mode", "11.6", Fail, REQUEST, Bytes(|it| replace(it, &[0xa1], &[0xa2]))),
    fault("session.identity", "11.6", Fail, REQUEST, Bytes(|it| replace(it, &[0x2e, 6], &[0x2e, 5]))),
    fault("release.accepted", "19.1.1", Fail, "end#3", Edited(ignores_the_release)),
    fault("detach.re-attach", "19.5.1", Pass, "detach request", Bytes(|it| it[2] = 2)),
    fault("cs.connected", "19.3.2", Inconclusive, "disconnect", Edited(never_connects)),
    fault("cs.acknowledged", "19.3.2", Fail, "disconnect", Edited(never_acknowledges)),
    fault("cs.emergency.fallback", "19.3.2", Fail, FALLBACK, Called(|it| it.fallback = Some(0))),
    fault("cs.emergency.cause", "19.3.2", Pass, "CS connection", Edited(|it| it.at("CS connection").carrier = Carrier::UmtsOpen(0))),
    fault("cs.emergency.service-type", "19.3.2", Fail, CM, Bytes(|it| it[2] = 1)),
    fault("cs.emergency.setup", "19.1.3c", Fail, "setup", Called(|it| it.is_emergency = false)),
    fault("cs.ordinary.fallback", "19.3.2b", Fail, FALLBACK, Called(|it| it.fallback = Some(2))),
    fault("cs.ordinary.service-type", "19.3.2b", Fail, CM, Bytes(|it| it[2] = 2)),
    fault("cs.ordinary.setup", "19.3.2b", Fail, "setup", Called(|it| it.is_emergency = true)),
    fault("cs.refused.fallback", "19.1.3", Fail, FALLBACK, Called(|it| it.fallback = Some(1))),
    fault("cs.refused.category", "19.1.3", Fail, "setup", Called(|it| it.category = Some(0x41))),
    fault("cs.police", "19.3.2c", Pass, "setup", Called(|it| it.category = None)),
    fault("cs.ecall.manual", "21.3", Fail, "setup", Called(|it| it.category = None)),
    fault("cs.ecall.automatic", "21.18", Fail, "setup", Called(|it| it.category = Some(0x60))),
];
