//! The cases of the suite `calls`, each with its conforming run and its faults.

mod flows;

use flows::*;

use super::catalogue::{Case, sip};
use super::fault::{CSEQ_JUMP, Fault, NEW_BRANCH, faults};
use super::setup::Access::{Lte, Nr, Wlan};
use super::sim::Preconditions::{Pending, Unused};
use super::sim::{AMR_WB, EVS, WIDE_EVS};

faults! {
    TOO_SOON: "too-soon", "call INVITE#2", "", |s, m| s.delay(m, -5.0);
    STAYS_PUT: "stays-put", "call ACK", "", |s, m| s.end_after(m);
    LONG_PACKETS: "long-packets", "call INVITE", "body.sdp", |s, m| s.at(m).replace_in_body("=ptime:20", "=ptime:40");
    ANNOUNCES: "precondition-tag", "call INVITE", "Supported",
        |s, m| s.at(m).replace_in("Supported", "100rel", "100rel, precondition");
    SILENT: "no-precondition-tag", "call INVITE", "Supported", |s, m| s.at(m).set("Supported", "100rel");
    UNRESERVED: "not-reserved", "call UPDATE", "body.sdp",
        |s, m| s.at(m).replace_in_body("curr:qos local sendrecv", "curr:qos local none");
    NO_DTX: "dtx", "call INVITE", "body.sdp", |s, m| s.at(m).replace_in_body("bw=nb-swb", "bw=nb-swb; dtx=0");
    OTHER_RATE: "other-bit-rate", "call INVITE", "body.sdp", |s, m| s.at(m).replace_in_body("br=5.9-", "br=9.6-");
    KEEPS_EVS: "keeps-evs", "call UPDATE", "body.sdp", |s, m| s.at(m).replace_in_body("AMR-WB", "EVS");
    DROPS_EVS: "drops-evs", "call UPDATE", "body.sdp", |s, m| s.at(m).replace_in_body("EVS", "AMR-WB");
    NARROWBAND: "narrowband", "in 183 INVITE", "body.sdp", |s, m| s.at(m).replace_in_body("AMR-WB/16000", "AMR/8000");
    NO_SWITCH: "ignores-switch", "call 200 INVITE#2", "body.sdp",
        |s, m| s.at(m).replace_in_body("; evs-mode-switch=1", "");
    UNCONFIRMED: "no-confirmation", "in 183 INVITE", "body.sdp",
        |s, m| s.at(m).replace_in_body("a=conf:qos remote sendrecv\r\n", "");
    DEAF: "remote-none", "in 183 INVITE", "body.sdp",
        |s, m| s.at(m).replace_in_body("curr:qos remote sendrecv", "curr:qos remote none");
    NO_ROUTE: "no-record-route", "in 183 INVITE", "Record-Route", |s, m| s.at(m).remove("Record-Route");
    INSISTS: "requires-preconditions", "in 183 INVITE", "Require", |s, m| s.at(m).set("Require", "100rel, precondition");
    UNRELIABLE: "unreliable", "in 180 INVITE", "Require", |s, m| s.at(m).remove("Require").remove("RSeq");
    RSEQ_JUMP: "rseq-jump", "in 180 INVITE", "RSeq", |s, m| s.at(m).set("RSeq", "12");
    NO_BANDWIDTHS: "no-bandwidths", "in 183 INVITE", "body.sdp", |s, m| s.at(m).replace_in_body(" bw=nb-fb;", "");
    REPORTS: "receiver-reports", "in 200 UPDATE", "body.sdp", |s, m| s.at(m).replace_in_body("RR:0", "RR:2000");
    UNTAGGED: "no-require", "in 200 INVITE", "Require", |s, m| s.at(m).remove("Require");
    UNEXPLAINED: "no-unsupported", "in 420 INVITE", "Unsupported", |s, m| s.at(m).remove("Unsupported");
    EARLY_ALERT: "rings-early", "in 180 INVITE", "", |s, m| s.move_after(m, "in 200 PRACK");
}

const IN_183: &str = "in 183 INVITE";

#[rustfmt::skip]
pub static CALL_CASES: [Case; 32] = [
    sip("12.2", Lte, |s| unavailable(s, true), &[TOO_SOON, NEW_BRANCH]),
    sip("12.2a", Lte, |s| restoration(s, true), &[STAYS_PUT, SILENT]),
    sip("12.2b", Lte, |s| unavailable(s, false), &[TOO_SOON, ANNOUNCES]),
    sip("12.2c", Lte, |s| restoration(s, false), &[STAYS_PUT, LONG_PACKETS]),
    sip("12.12", Lte, |s| with_preconditions(s, false, AMR_WB), &[UNRESERVED, CSEQ_JUMP.at("call BYE")]),
    sip("12.12a", Lte, |s| plain(s, false), &[LONG_PACKETS, ANNOUNCES]),
    sip("12.13", Lte, |s| called_with_preconditions(s, AMR_WB, true), &[UNCONFIRMED, UNRESERVED.at("in 200 UPDATE"), EARLY_ALERT]),
    sip("12.13a", Lte, called_by_ready_peer, &[DEAF, NO_ROUTE.at("in 200 INVITE")]),
    sip("12.13b", Lte, |s| called_plainly(s, AMR_WB, Unused), &[INSISTS, NARROWBAND]),
    sip("12.13c", Lte, |s| called_plainly(s, AMR_WB, Pending), &[NO_ROUTE, INSISTS]),
    sip("12.23", Lte, |s| with_preconditions(s, true, EVS), &[NO_DTX, DROPS_EVS]),
    sip("12.24", Lte, |s| called_with_preconditions(s, WIDE_EVS, true), &[NO_BANDWIDTHS, DROPS_EVS.at(IN_183)]),
    sip("12.25", Lte, |s| with_preconditions(s, true, AMR_WB), &[KEEPS_EVS, NO_DTX]),
    sip("12.25a", Lte, called_without_evs, &[NARROWBAND, KEEPS_EVS.at("in 200 UPDATE")]),
    sip("12.26", Lte, mode_switch, &[NO_SWITCH]),
    sip("12.28", Lte, cancelled, &[NEW_BRANCH.at("call CANCEL"), NEW_BRANCH]),
    sip("G.12.1", Wlan, over_wlan, &[UNRESERVED.at("call INVITE")]),
    sip("G.12.2", Wlan, called_over_wlan, &[UNRESERVED.at(IN_183), UNTAGGED, UNTAGGED.at("in 180 INVITE")]),
    sip("7.1", Nr, |s| unavailable(s, true), &[TOO_SOON, SILENT, UNRESERVED]),
    sip("7.2", Nr, |s| restoration(s, false), &[STAYS_PUT, ANNOUNCES]),
    sip("7.4a", Nr, |s| with_preconditions(s, true, EVS), &[OTHER_RATE, DROPS_EVS]),
    sip("7.5", Nr, |s| plain(s, false), &[ANNOUNCES]),
    sip("7.6a", Nr, |s| called_with_preconditions(s, EVS, true), &[OTHER_RATE.at(IN_183), RSEQ_JUMP]),
    sip("7.7", Nr, |s| called_plainly(s, EVS, Unused), &[INSISTS, UNRELIABLE]),
    sip("7.8", Nr, called_plainly_after_own_call, &[INSISTS]),
    sip("7.9", Nr, |s| called_plainly(s, EVS, Pending), &[OTHER_RATE.at(IN_183), INSISTS]),
    sip("7.10", Nr, called_without_offer, &[LONG_PACKETS.at(IN_183), NO_DTX.at(IN_183)]),
    sip("7.11", Nr, preconditions_required, &[UNEXPLAINED]),
    sip("7.12", Nr, |s| plain(s, true), &[SILENT]),
    sip("7.13", Nr, |s| called_with_preconditions(s, EVS, false), &[REPORTS, REPORTS.at(IN_183)]),
    sip("7.18", Nr, |s| with_preconditions(s, true, AMR_WB), &[KEEPS_EVS]),
    sip("7.19", Nr, mode_switch, &[NO_SWITCH]),
];
