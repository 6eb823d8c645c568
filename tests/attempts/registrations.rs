//! Each step runs under one registration, and the wire and the identities must agree with it.

use std::net::Ipv4Addr;

use imstrace::Verdict;

use crate::lab::detours::{DIALLED, SOS, registered};
use crate::lab::results::{capture, judge, script};
use crate::lab::sim::{FULL_EXPIRY, Simulator};
use crate::lab::{Access, Cipher, Integrity, Script, Setup, case};
use crate::{assert_fails, assert_finds, assert_passes, detected};

/// 19.3.4, with the choice of the registration for the dialled call and for the second emergency call.
fn redirected(dials_on_emergency: bool, calls_on_normal: bool) -> Script {
    let (mut sim, normal, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let mut first = sim.emergency_call(&emergency, SOS);
    sim.ue_releases(&mut first);
    let dialled =
        sim.invite(if dials_on_emergency { &emergency } else { &normal.binding }, DIALLED, true);
    sim.redirect(&dialled, Some("emergency-registration"), None);
    sim.wait(40.0 * f64::from(u8::from(calls_on_normal)));
    let mut second =
        sim.emergency_call(if calls_on_normal { &normal.binding } else { &emergency }, SOS);
    sim.ue_releases(&mut second);
    sim.script
}

#[test]
fn call_over_the_other_registration_fails() {
    assert_passes(&redirected(false, false), "19.3.4");
    for check in ["invite.protected", "invite.address"] {
        assert_fails(&redirected(true, false), "19.3.4", check, "call INVITE");
        assert_fails(&redirected(false, true), "19.3.4", check, "sos INVITE#2");
    }
}

#[test]
fn refresh_over_the_normal_registration_fails() {
    let mut script = script("19.5.6");
    script.at("sos-reg REGISTER#3").route = script.get("reg REGISTER#2").route;
    assert_fails(&script, "19.5.6", "register.protected", "sos-reg REGISTER#3");
}

#[test]
fn without_ipsec_the_address_shows_the_registration() {
    for number in ["19.1.6", "19.4.6"] {
        let mut script = script(number);
        let (own, normal) =
            ["sos INVITE", "reg REGISTER"].map(|it| script.get(it).route.ue.ip()).into();
        script.substitute_from("sos INVITE", &own.to_string(), &normal.to_string());
        let call = script.messages.iter_mut().filter(|message| message.label.starts_with("sos "));
        call.for_each(|message| message.route.ue.set_ip(normal));
        assert_fails(&script, number, "invite.address", "sos INVITE");
    }
}

#[test]
fn message_in_clear_amid_esp_fails() {
    for label in ["sos-reg REGISTER#2", "sos INVITE", "sos BYE"] {
        let mut script = script("19.1.1");
        script.at(label).route.protection = None;
        let check = format!("{}.protected", script.get(label).method().to_lowercase());
        assert_fails(&script, "19.1.1", &check, label);
    }
}

#[test]
fn esp_must_use_the_algorithms_that_were_agreed() {
    let agreed = Setup { cipher: Cipher::AesCbc, ..Setup::default() };
    for (cipher, integrity) in [(Cipher::Null, Integrity::Sha1), (Cipher::AesCbc, Integrity::Md5)] {
        let mut script = case("10.1").script(&agreed);
        let emergency =
            script.messages.iter_mut().filter(|message| message.label.starts_with("sos"));
        for agreement in emergency.filter_map(|message| message.route.protection.as_mut()) {
            (agreement.cipher, agreement.integrity) = (cipher, integrity);
        }
        assert_fails(&script, "10.1", "register.algorithms", "sos-reg REGISTER#2");
    }
}

#[test]
fn security_client_must_name_the_associations_in_use() {
    let mut script = script("10.1");
    let spi = script.get("sos-reg REGISTER#2").route.protection.unwrap().ue.spi_c;
    script.at("sos-reg REGISTER#2").replace_in("Security-Client", &spi.to_string(), "4711");
    assert_fails(&script, "10.1", "register.security-client.in-use", "sos-reg REGISTER#2");
}

#[test]
fn request_goes_to_the_host_of_its_route() {
    for number in ["19.4.1", "19.1.1"] {
        let mut script = script(number);
        script.at("sos BYE").route.network.set_ip(Ipv4Addr::new(198, 51, 100, 7).into());
        assert_fails(&script, number, "bye.next-hop", "sos BYE");
    }
}

#[test]
fn faulty_register_is_not_skipped_for_a_later_one() {
    let mut giba = script("19.1.6");
    giba.at("sos-reg REGISTER").replace_in("Contact", ";sos>", ">");
    assert_fails(&giba, "19.1.6", "register.contact.sos", "sos-reg REGISTER");

    let (mut sim, _, mut emergency) = registered(Access::Lte, FULL_EXPIRY);
    let mut first = sim.emergency_call(&emergency, SOS);
    sim.ue_releases(&mut first);
    sim.register();
    emergency.address = sim.attach(true).address;
    sim.reregister(&mut emergency, FULL_EXPIRY);
    let mut second = sim.emergency_call(&emergency, SOS);
    sim.ue_releases(&mut second);
    assert_fails(&sim.script, "19.5.1", "register.unprotected", "sos-reg REGISTER#3");
}

#[test]
fn barred_identity_serves_only_to_register() {
    let mut script = case("19.3.1").script(&Setup { isim: false, ..Setup::default() });
    assert_passes(&script, "19.3.1");
    let uri =
        |label: &str| script.get(label).header("From").split(['<', '>']).nth(1).unwrap().to_owned();
    let (default, barred) = (uri("call INVITE"), uri("reg REGISTER"));
    script.substitute_from("call INVITE", &format!("<{default}>"), &format!("<{barred}>"));
    assert_fails(&script, "19.3.1", "invite.from.registered", "call INVITE");
}

#[test]
fn local_number_is_of_the_home_domain() {
    let home = script("19.3.1").get("reg REGISTER").request_uri().replace("sip:", "");
    let dialling = |context: &str| {
        let mut script = script("19.3.1");
        let number = script.get("call INVITE").request_uri().to_owned();
        script.substitute_from("call INVITE", &number, &format!("tel:123;phone-context={context}"));
        script
    };
    for context in [home.clone(), format!("geo-local.{home}"), format!("001.01.eps.{home}")] {
        assert_passes(&dialling(&context), "19.3.1");
    }
    for context in ["example.com".to_owned(), format!("x{home}")] {
        assert_fails(&dialling(&context), "19.3.1", "invite.request-uri.dialled", "call INVITE");
    }
}

#[test]
fn undeclared_capability_takes_one_branch_for_all_messages() {
    let (mut sim, _, mut emergency) = registered(Access::Lte, FULL_EXPIRY);
    emergency.gruu = None;
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.ue_releases(&mut call);
    assert_fails(&sim.script, "19.1.1", "invite.contact.gruu", "sos INVITE");

    let mut script = script("19.1.1");
    script.at("sos-reg REGISTER").set("Supported", "path");
    assert_fails(&script, "19.1.1", "register.supported.gruu", "sos-reg REGISTER");
}

#[test]
fn qop_is_one_that_the_challenge_offers() {
    let mut script = script("10.1");
    script.at("sos-reg REGISTER#2").replace_in("Authorization", "qop=auth", "qop=auth-int");
    assert_fails(&script, "10.1", "register.authorization.qop", "sos-reg REGISTER#2");
    script.at("sos-reg 401 REGISTER").replace_in(
        "WWW-Authenticate",
        "\"auth\"",
        "\"auth, auth-int\"",
    );
    let attempt = judge(&capture(&script), "10.1");
    // The generator's digest is still that for `auth`.
    let checks: Vec<_> = attempt.findings.iter().map(|finding| &*finding.check).collect();
    assert_eq!(checks, ["register.authorization.digest"]);
}

#[test]
fn expired_registration_is_no_fault_and_no_pass() {
    let late = |registers_again: bool| {
        let (mut sim, normal, mut emergency) = registered(Access::Lte, 60);
        let mut first = sim.emergency_call(&emergency, SOS);
        sim.ue_releases(&mut first);
        sim.wait(200.0);
        let dialled = sim.invite(&normal.binding, DIALLED, true);
        sim.redirect(&dialled, Some("emergency-registration"), None);
        if registers_again {
            emergency = sim.register_for_emergency(FULL_EXPIRY);
        }
        let mut second = sim.emergency_call(&emergency, SOS);
        sim.ue_releases(&mut second);
        sim.script
    };
    let (verdict, check) = (Verdict::Inconclusive, "case.initial-conditions");
    assert_finds(&late(true), "19.3.4", verdict, check, "sos-reg REGISTER#3");
    assert_finds(&late(false), "19.3.4", verdict, check, "sos INVITE#2");
}

#[test]
fn registers_that_the_network_ignores_after_its_refusal_are_no_further_attempt() {
    let mut sim = Simulator::new(&Setup::default(), Access::Lte);
    let mut emergency = sim.attach(true);
    let request = sim.authenticate(&mut emergency);
    sim.refuse(&mut emergency, &request, "403 Forbidden", false);
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.offer_security(&mut emergency);
    sim.ue_releases(&mut call);
    assert_eq!(detected(&sim.script), [("19.4.5".to_owned(), Verdict::Pass)]);
}
