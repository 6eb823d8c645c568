//! `flow` and `export`, and tshark's view of what the generator and `export` write.

use std::process::Command;

use super::lab::radio::CsCall;
use super::*;

/// The lines that tshark prints, or `None` if it is not installed.
fn tshark(file: &[u8], filter: &str, fields: &[&str]) -> Option<Vec<String>> {
    let folder = folder_of(&[file]);
    let mut tshark = Command::new("tshark");
    tshark.current_dir(folder.path()).env("WIRESHARK_CONFIG_DIR", folder.path());
    tshark.args([
        "-r",
        &file_name(0),
        "-o",
        "nas-5gs.null_decipher:TRUE",
        "-o",
        "sctp.checksum:CRC-32C",
    ]);
    tshark.args(["-Y", filter, "-T", "fields"]).args(fields.iter().flat_map(|field| ["-e", field]));
    let Ok(output) = tshark.output() else {
        assert!(std::env::var_os("IMSTRACE_TEST_TOOLS").is_none(), "tshark is not installed");
        return None;
    };
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Some(String::from_utf8(output.stdout).unwrap().lines().map(String::from).collect())
}

const TYPES: [&str; 6] = [
    "nas_eps.nas_msg_emm_type",
    "nas_eps.nas_msg_esm_type",
    "nas_5gs.mm.message_type",
    "nas_5gs.sm.message_type",
    "gsm_a.dtap.msg_mm_type",
    "gsm_a.dtap.msg_cc_type",
];

/// Later versions of Wireshark spell these fields with hyphens.
fn types_by_tshark(file: &[u8]) -> Option<Vec<u64>> {
    let version = Command::new("tshark").arg("-v").output().ok().map(|output| output.stdout);
    let is_old = version.is_some_and(|text| String::from_utf8_lossy(&text).contains(") 4.0."));
    let fields = TYPES.map(|it| if is_old { it.into() } else { it.replacen("nas_", "nas-", 1) });
    let text = tshark(file, "frame", &fields.each_ref().map(String::as_str))?.join(",");
    let numbers = text.split([',', '\t']).filter_map(|word| word.strip_prefix("0x"));
    Some(numbers.map(|digits| u64::from_str_radix(digits, 16).unwrap()).collect())
}

fn types(lines: &[Value]) -> Vec<u64> {
    let all = lines.iter().flat_map(|line| line["nas_types"].as_array().unwrap());
    all.map(|number| number.as_u64().unwrap()).collect()
}

#[test]
fn tshark_finds_nothing_wrong_with_the_generator() {
    let plan = Plan {
        cs_call: Some(CsCall { category: Some(0x20), ..CsCall::default() }),
        ..Plan::default()
    };
    let mut all = Capture::default();
    for (phone, case) in (1..).zip(["19.4.1", "21.13", EPS, FIVEGS]) {
        let radio = radio(case, &Setup { phone, ipv6: phone % 2 == 1, ..Setup::default() }, &plan);
        all.merge(on_core(&radio), std::time::Duration::ZERO);
        if !radio.is_5gs {
            all.merge(radio.on_scat(&Wire::default(), 0), std::time::Duration::ZERO);
        }
    }
    let filter = "(sctp || gsmtap) && (_ws.malformed || _ws.expert.severity >= note)";
    let Some(faults) = tshark(&all.pcap(), filter, &["frame.number", "_ws.expert.message"]) else {
        return;
    };
    assert_eq!(faults, [""; 0]);
}

#[test]
fn export_has_the_signalling_in_clear_for_tshark_and_for_imstrace() {
    let cs_call = Some(CsCall::default());
    for case in [EPS, FIVEGS] {
        let radio = radio(case, &Setup::default(), &Plan { cs_call, ..ciphered(3) });
        for file in
            [on_core(&radio).pcap(), radio.on_scat(&Wire::default(), 0).pcap()].map(|it| [it])
        {
            let (lines, exported) =
                (signals("", &file), [run("export --signalling -o -", &file).stdout]);
            assert_eq!(nas(&signals("--ue 00101000-000001-0", &exported)), nas(&lines));
            let Some(found) = types_by_tshark(&exported[0]) else { continue };
            assert_eq!(found, types(&lines), "{case}");
            let comments = tshark(
                &exported[0],
                "_ws.malformed || frame.comment contains \"subscriber\"",
                &["frame.comment"],
            );
            let comments = comments.unwrap();
            assert_eq!(comments.len(), lines.len());
            assert!(
                comments.iter().all(|comment| comment.contains("subscriber 1: ")),
                "{comments:?}"
            );
        }
    }
}

#[test]
fn flow_has_the_signalling_among_the_sip() {
    let capture = on_core(&radio("19.4.1", &Setup::default(), &Plan::default()));
    let flow = text("flow", &[capture.pcap()]);
    let order = [
        "InitialUEMessage (emergency)",
        "ATTACH REQUEST (SOS)",
        "PDN CONNECTIVITY REQUEST (SOS)",
        "ACTIVATE DEFAULT BEARER ACCEPT",
        "─ INVITE",
        "ACTIVATE DEDICATED BEARER REQUEST",
        "─ ACK",
        "DEACTIVATE BEARER REQUEST (#36)",
    ];
    assert!(order.map(|label| flow.find(label).expect(&flow)).is_sorted(), "{flow}");
}

#[test]
fn redacted_flow_names_no_phone_that_only_nas_identifies() {
    let [control, _] =
        radio(EPS, &Setup::default(), &Plan::default()).srsran_files(&Wire::default());
    let [plain, redacted] =
        ["flow", "flow --redact"].map(|it| text(it, std::slice::from_ref(&control)));
    for identity in ["001010000000001", "00101000-000001"] {
        assert!(plain.contains(identity) && !redacted.contains(identity), "{plain}{redacted}");
    }
}
