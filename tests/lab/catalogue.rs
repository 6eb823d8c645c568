//! Every emergency case, with its conforming run and its faults.

use super::fault::*;
use super::flows::*;
use super::script::Script;
use super::setup::Access::{self, Lte, Nr, Wlan};
use super::setup::Setup;
use super::sim::Activation::{Automatic, Manual};
use super::sim::Simulator;

pub const FOUNDING: [&str; 5] = ["19.4.1", "19.3.3", "G.19.1", "10.9", "11.6"];

pub struct Case {
    /// The clause, such as `19.4.1`. No number occurs twice in one suite.
    pub number: &'static str,
    pub access: Access,
    /// It ends in a circuit-switched call, which no capture of SIP can show.
    pub circuit_switched: bool,
    /// The first is one after which the attempt is still plainly this case.
    pub faults: &'static [Fault],
    flow: fn(&mut Simulator),
}

impl Case {
    /// As reports name it, such as `34.229-1/19.4.1`.
    pub fn id(&self) -> String {
        format!("34.229-{}/{}", if self.access == Nr { 5 } else { 1 }, self.number)
    }

    /// `CASES=12.1,7.` narrows the costly tests to the cases whose numbers begin so.
    pub fn is_chosen(&self) -> bool {
        let chosen = std::env::var("CASES").unwrap_or_default();
        chosen.split(',').any(|start| self.number.starts_with(start))
    }

    pub fn script(&self, setup: &Setup) -> Script {
        let mut sim = Simulator::new(setup, self.access);
        (self.flow)(&mut sim);
        sim.script
    }

    pub fn faulty_script(&self, setup: &Setup, fault: &Fault) -> Script {
        let mut script = self.script(setup);
        fault.apply(&mut script);
        script
    }
}

/// The cases of every suite.
pub fn all_cases() -> impl Iterator<Item = &'static Case> {
    CASES.iter().chain(&super::REGISTRATION_CASES).chain(&super::CALL_CASES)
}

/// By its id, or by its number, which means the emergency case if there is one.
pub fn case(number: &str) -> &'static Case {
    all_cases()
        .find(|case| case.number == number || case.id() == number)
        .unwrap_or_else(|| panic!("no case {number}"))
}

pub(super) const fn sip(
    number: &'static str,
    access: Access,
    flow: fn(&mut Simulator),
    faults: &'static [Fault],
) -> Case {
    Case { number, access, circuit_switched: false, faults, flow }
}

const fn cs(number: &'static str, flow: fn(&mut Simulator), faults: &'static [Fault]) -> Case {
    Case { circuit_switched: true, ..sip(number, Lte, flow, faults) }
}

const MSD: Option<&str> = Some("eCall.MSD");
const INVALID_MSD: Option<&str> = Some("eCall.invalidMSD");
const BUSY_HERE: &str = "486 Busy Here";
const BUSY_EVERYWHERE: &str = "600 Busy Everywhere";
const DECLINE: &str = "603 Decline";

#[rustfmt::skip]
pub static CASES: [Case; 54] = [
    sip("19.1.1", Lte, |s| registered_call(s, true, BY_UE), &[NO_ROUTING, NO_GEOLOCATION, NO_AMR, NOT_SOS]),
    sip("19.1.2", Lte, |s| registered_call(s, false, BY_UE), &[NO_VERIFY, STRAY_GEOLOCATION]),
    cs("19.1.3", emergency_call_redirected, &[NEW_BRANCH.at("sos ACK")]),
    cs("19.1.3a", emergency_call_redirected, &[NO_PREFERRED_IDENTITY]),
    cs("19.1.3c", emergency_service_unavailable, &[NEW_BRANCH.at("sos ACK")]),
    sip("19.1.5", Lte, |s| call_beside_held_call(s, BY_UE), &[NO_VERIFY, NOT_HELD, CSEQ_JUMP.at("call BYE")]),
    sip("19.1.6", Lte, fall_back_to_giba, &[NO_100REL, GIBA_WITH_AUTHORIZATION]),
    sip("19.3.1", Lte, |s| undetected_emergency(s, BY_UE), &[NO_ROUTING.at("call UPDATE"), WRONG_RACK]),
    cs("19.3.2", |s| dialled_call_redirected(s, "urn:service:sos"), &[NEW_BRANCH, UNPROTECTED.at("call ACK")]),
    cs("19.3.2a", |s| dialled_call_redirected(s, "urn:service:sos"), &[NO_AMR.at("call INVITE")]),
    cs("19.3.2b", |s| dialled_call_redirected(s, "urn:service:sos.country-specific"), &[NEW_BRANCH]),
    cs("19.3.2c", |s| dialled_call_redirected(s, "urn:service:sos.police"), &[NO_VERIFY.at("call INVITE")]),
    sip("19.3.3", Lte, redirected_to_emergency_registration, &[NO_SOS_PARAMETER, NEW_BRANCH, UNPROTECTED, CSEQ_JUMP]),
    sip("19.3.4", Lte, |s| redirected_while_registered(s, BY_UE), &[NO_VERIFY.at("sos INVITE#2"), REGISTERS_AGAIN]),
    sip("19.4.1", Lte, anonymous_call, &[NO_ACCESS_INFO, NOT_ANONYMOUS, NO_INSTANCE, SEC_AGREE, CSEQ_JUMP]),
    sip("19.4.2", Lte, limited_service, &[NOT_ANONYMOUS, NO_INSTANCE]),
    sip("19.4.5", Lte, credentials_refused, &[NOT_ANONYMOUS, SEC_AGREE.at("sos BYE")]),
    sip("19.4.6", Lte, |s| registration_refused(s, FORBIDDEN, BY_UE), &[NOT_ANONYMOUS, NO_SOS_PARAMETER]),
    sip("19.4.7", Lte, |s| registration_refused(s, BAD_EXTENSION, BY_UE), &[NO_INSTANCE]),
    sip("19.5.1", Lte, new_address, &[NO_VERIFY.at("sos INVITE#2"), SHORT_EXPIRY.at("sos-reg REGISTER#3")]),
    sip("19.5.6", Lte, |s| reregistration_in_call(s, BY_UE), &[OLD_SPIS, NO_SOS_PARAMETER.at("sos-reg REGISTER#4")]),
    sip("19.5.7", Lte, |s| reregistration_while_ringing(s, BY_UE), &[OLD_SPIS, EARLY_REFRESH]),
    sip("19.5.9", Lte, |s| normal_identities_withdrawn(s, BY_UE), &[NO_ACCESS_INFO.at("sub 200 NOTIFY#2")]),
    sip("19.5.10", Lte, registration_left_to_expire, &[CSEQ_JUMP, REFRESHES]),
    sip("21.1", Lte, |s| ecall(s, Manual, None), &[NO_RECV_INFO, AUTOMATIC_URN]),
    sip("21.2", Lte, |s| ecall(s, Automatic, None), &[NO_CALL_INFO, MANUAL_URN]),
    cs("21.3", ecall_unanswered, &[NO_RECV_INFO]),
    sip("21.4", Lte, |s| ecall(s, Manual, MSD), &[NO_INFO_PACKAGE]),
    sip("21.5", Lte, |s| ecall(s, Automatic, MSD), &[NO_CALL_INFO.at("sos INFO#2")]),
    sip("21.6", Lte, |s| ecall(s, Automatic, INVALID_MSD), &[CLAIMS_SUCCESS, WRONG_REF]),
    cs("21.13", |s| ecall_refused(s, Manual, BUSY_HERE), &[NO_RECV_INFO, AUTOMATIC_URN]),
    cs("21.14", |s| ecall_refused(s, Automatic, BUSY_HERE), &[NO_CALL_INFO, MANUAL_URN]),
    cs("21.15", |s| ecall_refused(s, Manual, BUSY_EVERYWHERE), &[NO_CALL_INFO]),
    cs("21.16", |s| ecall_refused(s, Automatic, BUSY_EVERYWHERE), &[NO_RECV_INFO]),
    cs("21.17", |s| ecall_refused(s, Manual, DECLINE), &[NO_VERIFY]),
    cs("21.18", |s| ecall_refused(s, Automatic, DECLINE), &[SHORT_EXPIRY]),
    sip("G.19.1", Wlan, call_over_wlan, &[NO_VERIFY, SHORT_EXPIRY, NO_PREFERRED_IDENTITY, WRONG_DIGEST]),
    sip("J.19.1", Lte, |s| registered_call(s, true, BY_UE), &[NO_ROUTING, NO_GEOLOCATION]),
    sip("J.19.2", Lte, |s| registered_call(s, false, BY_UE), &[NO_VERIFY, STRAY_GEOLOCATION]),
    sip("10.1", Nr, |s| registered_call(s, true, BY_NETWORK), &[NO_ROUTING, LTE_CELL, NO_AMR]),
    sip("10.2", Nr, |s| registered_call(s, false, BY_NETWORK), &[NO_ACCESS_INFO.at("sos 200 BYE"), STRAY_GEOLOCATION]),
    sip("10.3", Nr, |s| call_beside_held_call(s, BY_NETWORK), &[NO_PREFERRED_IDENTITY, NOT_HELD]),
    sip("10.4", Nr, |s| undetected_emergency(s, BY_NETWORK), &[NO_ROUTING.at("call UPDATE"), NO_EVS.at("call INVITE")]),
    sip("10.6", Nr, |s| redirected_while_registered(s, BY_NETWORK), &[NEW_BRANCH, NO_EVS.at("call INVITE"), REGISTERS_AGAIN]),
    sip("10.9", Nr, credentials_refused_on_5gs, &[NOT_ANONYMOUS, NO_RPORT, LTE_CELL, NO_ACCESS_INFO.at("sos 200 BYE")]),
    sip("10.10", Nr, |s| registration_refused(s, FORBIDDEN, BY_NETWORK), &[NO_EVS, NOT_ANONYMOUS]),
    sip("10.12", Nr, |s| reregistration_in_call(s, BY_NETWORK), &[OLD_SPIS, WRONG_DIGEST.at("sos-reg REGISTER#4")]),
    sip("10.13", Nr, |s| reregistration_while_ringing(s, BY_NETWORK), &[OLD_SPIS, EARLY_REFRESH]),
    sip("10.14", Nr, |s| normal_identities_withdrawn(s, BY_NETWORK), &[NO_VERIFY, SUBSCRIBES_AGAIN]),
    sip("11.1", Nr, |s| ecall(s, Manual, None), &[NO_EVS, AUTOMATIC_URN]),
    sip("11.2", Nr, |s| ecall(s, Automatic, None), &[NO_RECV_INFO, MANUAL_URN]),
    sip("11.4", Nr, |s| ecall(s, Manual, MSD), &[NO_CALL_INFO.at("sos INFO#2")]),
    sip("11.5", Nr, |s| ecall(s, Automatic, MSD), &[NO_INFO_PACKAGE]),
    sip("11.6", Nr, |s| ecall(s, Automatic, INVALID_MSD), &[CLAIMS_SUCCESS, WRONG_REF, NO_INFO_PACKAGE, MANUAL_URN]),
];
