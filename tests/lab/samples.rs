//! The generated files of `samples/`, and a capture of every run and fault in the catalogue.

use super::catalogue::{CASES, FOUNDING, case};
use super::drive_test;
use super::radio::{Plan, Radio, Sctp};
use super::setup::{Cipher, Edition, Setup, Transport};
use super::wire::{Capture, Wire};

/// A file's name and content.
pub type File = (String, Vec<u8>);

pub fn samples() -> Vec<File> {
    let setup = Setup::default();
    let mut files = Vec::new();
    for case in FOUNDING.map(case) {
        files.push((format!("{}-pass.pcap", case.number), case.script(&setup).pcap()));
        let faulty = case.faulty_script(&setup, &case.faults[0]);
        files.push((format!("{}-fail.pcap", case.number), faulty.pcap()));
    }
    for (verdict, plan) in [("pass", Plan::default()), ("fail", normal_attach())] {
        files.push((format!("19.4.1-attach-{verdict}.pcap"), with_attach(&plan).pcap()));
    }
    files.push(("11.6-aes.pcap".into(), encrypted().pcap()));
    let wifi = wifi();
    files.push(("G.19.1-wifi.pcapng".into(), wifi.pcapng()));
    files.push(("G.19.1-wifi.esp_sa".into(), wifi.esp_sa.into()));
    files.push(("G.19.1-wifi.ikev2".into(), wifi.ike_table.into()));
    files.push(("drive-test.nmf".into(), drive_test::nemo_log().into()));
    files
}

fn normal_attach() -> Plan {
    Plan { attach_type: Some(1), request_type: Some(1), ..Plan::default() }
}

/// As a tap on S1 sees it.
pub fn with_attach(plan: &Plan) -> Capture {
    let setup = Setup::default();
    let radio = Radio::new(&case("19.4.1").script(&setup), &setup, plan);
    radio.on_core(&Wire::default(), &Sctp::default())
}

pub fn encrypted() -> Capture {
    let setup =
        Setup { cipher: Cipher::AesCbc, ipv6: true, transport: Transport::Tcp, ..Setup::default() };
    case("11.6").script(&setup).capture(&Wire::default())
}

pub fn wifi() -> Capture {
    let wire = Wire { wifi_side: true, mtu: 1500, ..Wire::default() };
    case("G.19.1").script(&Setup::default()).capture(&wire)
}

pub fn catalogue() -> Vec<File> {
    let setup = Setup::default();
    let mut files = Vec::new();
    for case in &CASES {
        files.push((format!("{}-pass.pcap", case.number), case.script(&setup).pcap()));
        for fault in case.faults {
            let name = format!("{}-fail-{}.pcap", case.number, fault.name);
            files.push((name, case.faulty_script(&setup, fault).pcap()));
        }
    }
    let published = Setup { edition: Edition::V17, ..setup };
    for case in FOUNDING.map(case) {
        files.push((format!("{}-v17-pass.pcap", case.number), case.script(&published).pcap()));
    }
    files
}
