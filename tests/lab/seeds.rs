//! Well-formed inputs for mutation to start from, by the name of the fuzz target that takes them.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::Path;

use super::radio::{CsCall, Plan, Radio, Sctp};
use super::samples::samples;
use super::{CASES, Cipher, Encapsulation, Setup, Transport, Wire, case, logs};

pub const TARGETS: [&str; 7] = ["capture", "log", "signalling", "sip", "body", "msd", "profile"];

pub fn seeds(target: &str) -> Vec<Vec<u8>> {
    let scripts = || CASES.iter().map(|case| case.script(&Setup::default()));
    let messages = || scripts().flat_map(|script| script.messages);
    let sample = |extension: &'static str| {
        samples().into_iter().filter(move |(name, _)| name.ends_with(extension)).map(|file| file.1)
    };
    match target {
        "capture" => {
            sample(".pcap").chain(sample(".pcapng")).chain(wires()).chain(exports()).collect()
        }
        "log" => scripts()
            .map(|script| logs::sipdump(&script))
            .chain(other_logs())
            .chain(layouts())
            .collect(),
        "signalling" => signalling(),
        "sip" => {
            let mut labels = BTreeSet::new();
            let distinct = messages().filter(|message| labels.insert(message.label.clone()));
            distinct.map(|message| message.bytes()).collect()
        }
        "body" => {
            let bodies = messages().filter_map(|message| {
                Some([message.get("Content-Type")?.as_bytes(), b"\n", &message.body].concat())
            });
            Vec::from_iter(bodies.collect::<BTreeSet<_>>())
        }
        "msd" => [2, 3].map(msd).into(),
        "profile" => files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("profiles")),
        _ => panic!("no fuzz target {target:?}"),
    }
}

/// A short call in each tunnel and transport, and compressed.
fn wires() -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for (nth, tap) in Encapsulation::ALL.into_iter().enumerate() {
        for transport in [Transport::Udp, Transport::Tcp] {
            let cipher = [Cipher::Null, Cipher::AesGcm, Cipher::TripleDes][nth % 3];
            let setup = Setup { transport, cipher, ipv6: nth % 2 == 1, ..Setup::default() };
            let wire = Wire { mtu: 1280, reorder: true, taps: vec![tap], ..Wire::default() };
            files.push(case(["11.6", "19.4.1"][nth / 3]).script(&setup).capture(&wire).pcapng());
        }
    }
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&files[0]).unwrap();
    let level = ruzstd::encoding::CompressionLevel::Fastest;
    files.extend([gzip.finish().unwrap(), ruzstd::encoding::compress_to_vec(&files[0][..], level)]);
    files
}

/// Each source of signalling. One SIP message is left in each, for a phone to tie it to.
fn signalling() -> Vec<Vec<u8>> {
    let (setup, wire, mut files) = (Setup::default(), Wire::default(), Vec::new());
    for (number, algorithm) in [("21.13", 0), ("11.6", 0), ("19.3.3", 1), ("11.6", 3)] {
        let cs_call = Some(CsCall::default());
        let plan = Plan { algorithms: (algorithm, 2), cs_call, ..Plan::default() };
        let mut radio = Radio::new(&case(number).script(&setup), &setup, &plan);
        radio.script.messages.truncate(1);
        let sctp = Sctp { piece: if algorithm == 1 { 30 } else { 1400 }, ..Sctp::default() };
        let [bare, _] = radio.srsran_files(&wire);
        files.extend([radio.on_core(&wire, &sctp).pcap(), radio.on_scat(&wire, 0).pcap(), bare]);
        files.extend([radio.qmdl(), radio.nemo()].into_iter().filter(|_| !radio.is_5gs));
    }
    files
}

/// An eCall in every other format of log.
fn other_logs() -> [Vec<u8>; 6] {
    let script = case("11.6").script(&Setup::default());
    [logs::nemo, logs::qcat, logs::logcat, logs::qmdl, logs::dlf, logs::hdf].map(|log| log(&script))
}

/// A call in each layout of a server or a phone, and in an archive.
fn layouts() -> Vec<Vec<u8>> {
    use logs::devices::{DEVICES, Record, log, masked, one_line};
    let script = case("19.1.1").script(&Setup { transport: Transport::Tcp, ..Setup::default() });
    let records = DEVICES.map(|(_, record)| record).into_iter().chain([masked as Record, one_line]);
    let mut files = Vec::from(logs::servers::SERVERS.map(|(_, write)| write(&script)));
    files.extend(records.map(|record| log(record, &[&script])));
    files.push(logs::exports::zip(&[("call.log", &files[0])]));
    files
}

fn exports() -> [Vec<u8>; 3] {
    use logs::exports::{hep_over_tcp, hep_over_udp, hep2, hep3, pcap};
    let script = case("19.4.1").script(&Setup::default());
    let compressed = hep_over_udp(&script, |message| hep3(message, true));
    [compressed, hep_over_udp(&script, hep2), pcap(1, hep_over_tcp(&script, 700))]
}

fn msd(version: u8) -> Vec<u8> {
    let msd = super::sim::Msd {
        version,
        identifier: 1,
        automatic: true,
        vin: "WM9VDSVDSYA123456".into(),
        timestamp: 1_772_442_000,
        position: (48.1, 11.6),
        occupants: 2,
        additional: vec![1, 2, 3],
    };
    msd.encode()
}

fn files_in(folder: &Path) -> Vec<Vec<u8>> {
    let paths: BTreeSet<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    let read =
        |path: &Path| if path.is_dir() { files_in(path) } else { vec![fs::read(path).unwrap()] };
    paths.iter().flat_map(|path| read(path)).collect()
}
