//! The cases of the suite `registration`, each with its conforming run and its faults.

mod flows;

use flows::*;

use super::catalogue::{Case, sip};
use super::fault::{Fault, faults};
use super::setup::Access::{Lte, Nr, Wlan};

faults! {
    SHORT: "short-expiry", "reg REGISTER", "Expires", |s, m| s.at(m).set("Expires", "3600");
    NOT_LONGER: "not-longer", "reg REGISTER#2", "Expires", |s, m| s.at(m).set("Expires", "799999");
    BARRED: "barred-identity", "sub SUBSCRIBE", "From",
        |s, m| s.at(m).replace_in("From", "<sip:+", "<sip:barred");
    LATE: "late", "reg REGISTER#3", "", |s, m| s.delay(m, 250.0);
    SLIGHTLY_LATE: "slightly-late", "reg REGISTER#3", "", |s, m| s.delay(m, 10.0);
    AFTER_FIVE_MINUTES: "after-five-minutes", "reg REGISTER#2", "", |s, m| s.delay(m, 300.0);
    EARLY: "early", "sub SUBSCRIBE#2", "", |s, m| s.delay(m, -3.0);
    IN_CLEAR: "unprotected", "reg REGISTER#3", "", |s, m| s.at(m).unprotect();
    SAME_OFFER: "same-offer", "reg REGISTER#2", "Security-Client", |s, m| {
        let first = s.get("reg REGISTER").header("Security-Client").to_owned();
        s.at(m).set("Security-Client", first)
    };
    SAME_CALL_ID: "same-call-id", "reg REGISTER#2", "Call-ID", |s, m| {
        let first = if m.starts_with("sub") { "sub SUBSCRIBE" } else { "reg REGISTER" };
        let [old, new] = [first, m].map(|label| s.get(label).header("Call-ID").to_owned());
        s.substitute_from(m, &new, &old)
    };
    CREDENTIALS: "giba-with-authorization", "reg REGISTER", "Authorization",
        |s, m| s.at(m).add("Authorization", "Digest username=\"somebody\", realm=\"example.net\"");
    BARE_WILDCARD: "wildcard-without-expires", "reg REGISTER#2", "Expires",
        |s, m| s.at(m).set("Contact", "*").remove("Expires");
    WRONG_DIALOG: "wrong-dialog", "sub SUBSCRIBE#2", "To", |s, m| s.at(m).replace_in("To", "tag=", "tag=x");
    NEEDLESS_AUTS: "needless-auts", "reg REGISTER#2", "Authorization",
        |s, m| s.at(m).replace_in("Authorization", "nonce=", "auts=\"AAAA\", nonce=");
    NO_AUTS: "no-auts", "reg REGISTER#2", "Authorization",
        |s, m| s.at(m).replace_in("Authorization", "auts=", "other=");
    OLD_CARD: "old-card", "reg REGISTER#3", "From", |s, m| {
        let first = s.get("reg REGISTER").clone();
        for name in ["From", "To", "Authorization"] {
            s.at(m).set(name, first.header(name));
        }
    };
    RETURNS: "returns", "reg REGISTER again", "", |s, m| {
        let mut again = s.get("reg REGISTER").clone();
        again.set("Call-ID", "again").replace_in("Via", "z9hG4bK", "z9hG4bK2").label = m.into();
        s.insert_after("sub 200 NOTIFY#2", 50.0, again)
    };
    KEEPS_SMS: "keeps-smsip", "reg REGISTER#3", "Contact",
        |s, m| s.at(m).replace_in("Contact", ";audio", ";audio;+g.3gpp.smsip");
    NO_ACCESS_POINT: "no-access-point", "reg REGISTER#2", "P-Access-Network-Info",
        |s, m| s.at(m).set("P-Access-Network-Info", "IEEE-802.11n");
}

/// Nothing in SIP tells these from an everyday registration.
pub const ONLY_WHEN_NAMED: [&str; 2] = ["8.15", "6.6"];

#[rustfmt::skip]
pub static REGISTRATION_CASES: [Case; 24] = [
    sip("8.1", Lte, initial, &[SHORT, BARRED]),
    sip("8.2", Lte, refreshes, &[SLIGHTLY_LATE, LATE.at("reg REGISTER#5"), SAME_OFFER.at("reg REGISTER#4")]),
    sip("8.3", Lte, deregistration, &[IN_CLEAR, WRONG_DIALOG]),
    sip("8.4", Lte, too_brief, &[NOT_LONGER, NOT_LONGER.at("reg REGISTER#3")]),
    sip("8.10", Lte, |s| with_giba(s, initial), &[CREDENTIALS, BARRED]),
    sip("8.11", Lte, network_has_only_giba, &[CREDENTIALS.at("reg REGISTER#2")]),
    sip("8.12", Lte, |s| with_giba(s, refreshes), &[LATE, CREDENTIALS.at("reg REGISTER#4")]),
    sip("8.13", Lte, |s| with_giba(s, deregistration), &[BARE_WILDCARD]),
    sip("8.15", Lte, new_card_contents, &[OLD_CARD]),
    sip("8.16", Lte, refresh_too_brief, &[NOT_LONGER.at("reg REGISTER#4"), SLIGHTLY_LATE]),
    sip("9.1", Lte, wrong_macs, &[SAME_OFFER, SAME_OFFER.at("reg REGISTER#3"), NEEDLESS_AUTS]),
    sip("9.2", Lte, |s| out_of_sequence(s, false), &[NO_AUTS, SAME_OFFER]),
    sip("10.1", Lte, subscription_delayed, &[EARLY, SAME_CALL_ID.at("sub SUBSCRIBE#2")]),
    sip("11.1", Lte, rejected, &[RETURNS]),
    sip("11.2", Lte, shortened, &[SLIGHTLY_LATE, IN_CLEAR]),
    sip("G.8.1", Wlan, initial, &[NO_ACCESS_POINT]),
    sip("6.1", Nr, initial, &[BARRED, SHORT]),
    sip("6.2", Nr, failures_in_5gs, &[EARLY.at("reg REGISTER#3"), AFTER_FIVE_MINUTES, NOT_LONGER.at("reg REGISTER#4")]),
    sip("6.3", Nr, refreshes_in_5gs, &[LATE.at("reg REGISTER#7"), NOT_LONGER.at("reg REGISTER#9"), SLIGHTLY_LATE.at("reg REGISTER#9")]),
    sip("6.4", Nr, deactivated, &[SHORT.at("reg REGISTER#3"), IN_CLEAR.at("reg REGISTER#5")]),
    sip("6.6", Nr, sms_switched_off, &[KEEPS_SMS]),
    sip("6.7", Nr, wrong_macs, &[NEEDLESS_AUTS, SAME_OFFER]),
    sip("6.8", Nr, |s| out_of_sequence(s, true), &[SAME_CALL_ID, NO_AUTS.at("reg REGISTER#3")]),
    sip("6.9", Nr, subscription_delayed, &[EARLY]),
];
