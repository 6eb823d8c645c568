//! `imstrace export`, with tshark as the witness.

mod lab;

use std::fs;
use std::process::Command;
use std::time::Duration;

use lab::judged::imstrace;
use lab::{Cipher, Script, Secret, Setup, Transport, Wire};

/// A folder with a file `capture`, which also serves as Wireshark's empty configuration.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(capture: &[u8]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        folder.write("capture", capture);
        folder
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn imstrace(&self, arguments: &str) -> assert_cmd::Command {
        let mut command = imstrace();
        command.current_dir(&self.0).args(arguments.split(' '));
        command
    }

    /// The fields of each packet that passes the filter; `None` without tshark.
    fn tshark(&self, arguments: &str, filter: &str, fields: &[&str]) -> Option<Vec<String>> {
        let mut tshark = Command::new("tshark");
        tshark.current_dir(&self.0).env("WIRESHARK_CONFIG_DIR", self.0.path());
        tshark.args(arguments.split(' ')).args(["-Y", filter, "-T", "fields"]);
        let output = match tshark.args(fields.iter().flat_map(|field| ["-e", field])).output() {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                assert!(std::env::var_os("IMSTRACE_TEST_TOOLS").is_none(), "tshark is missing");
                eprintln!("SKIPPED: tshark is not installed");
                return None;
            }
            output => output.unwrap(),
        };
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Some(String::from_utf8_lossy(&output.stdout).lines().map(str::to_owned).collect())
    }
}

fn encrypted(case: &str, phone: u32) -> Script {
    let setup =
        Setup { cipher: Cipher::AesCbc, transport: Transport::Tcp, phone, ..Setup::default() };
    lab::case(case).script(&Setup { seed: phone.into(), ipv6: phone == 1, ..setup })
}

fn identities(script: &Script) -> Vec<String> {
    let identity = |it: &lab::Message| format!("{}\t{}", it.header("Call-ID"), it.header("CSeq"));
    script.messages.iter().map(identity).collect()
}

const IDENTITY: [&str; 2] = ["sip.Call-ID", "sip.CSeq"];

fn holds(bytes: &[u8], text: &str) -> bool {
    memchr::memmem::find(bytes, text.as_bytes()).is_some()
}

#[test]
fn stock_tshark_shows_every_message_and_the_finding_on_its_packet() {
    let mut script = encrypted("11.6", 1);
    lab::fault::NO_RECV_INFO.apply(&mut script);
    let capture = script.capture(&Wire { segment: 500, reorder: true, ..Wire::default() });
    let folder = Folder::with(&capture.pcap());
    folder.imstrace("export capture -o clear").assert().success().stdout("");
    let Some(shown) = folder.tshark("-r clear", "sip && !_ws.malformed", &IDENTITY) else { return };
    assert_eq!(shown, identities(&script));
    let fields = ["frame.packet_id", "sip.Method", "ipv6.src", "frame.time_epoch", "frame.comment"];
    let commented = folder.tshark("-r clear", "frame.comment", &fields).unwrap();
    let frame = *capture.frames_of("sos INVITE").last().unwrap();
    let time = lab::wire::EPOCH + capture.frames[frame as usize - 1].time;
    let (ue, time) = (
        script.get("sos INVITE").route.ue.ip(),
        format!("{}.{:06}000", time.as_secs(), time.subsec_micros()),
    );
    assert!(commented[0].starts_with(&format!("{frame}\tINVITE\t{ue}\t{time}\t")), "{commented:?}");
    assert!(commented[0].contains("34.229-5/11.6") && commented[0].contains("Recv-Info"));
}

#[test]
fn export_holds_the_same_messages_for_imstrace_and_comes_through_pipes() {
    let folder = Folder::with(&encrypted("11.6", 1).pcap());
    folder.imstrace("export capture -o clear").assert().success();
    let mut piped = folder.imstrace("export - -o -");
    piped.write_stdin(folder.read("capture")).assert().success().stdout(folder.read("clear"));
    let texts = |name: &str| -> Vec<_> {
        let output = folder.imstrace(&format!("messages {name} --format jsonl")).output().unwrap();
        let lines =
            serde_json::Deserializer::from_slice(&output.stdout).into_iter::<serde_json::Value>();
        lines.flatten().map(|line| [line["source"].clone(), line["text"].clone()]).collect()
    };
    assert!(texts("clear").len() > 10 && texts("clear") == texts("capture"));
    folder.imstrace("check clear --case 11.6").assert().success();
}

#[test]
fn wifi_side_comes_out_with_ike_in_clear() {
    let script = encrypted("G.19.1", 2);
    let capture = script.capture(&Wire { wifi_side: true, mtu: 1400, ..Wire::default() });
    let folder = Folder::with(&capture.pcap());
    folder.write("keys", capture.esp_sa + &capture.ike_table);
    folder.imstrace("export capture --keys keys -o clear").assert().success();
    let Some(shown) = folder.tshark("-r clear", "sip", &IDENTITY) else { return };
    assert_eq!(shown, identities(&script));
    let names = folder.tshark(
        "-r clear",
        "isakmp.id.data.fqdn && !_ws.malformed",
        &["isakmp.id.data.fqdn"],
    );
    assert_eq!(names.unwrap(), ["ims", "ims", "EMERGENCY", "EMERGENCY", "ims", "ims"]);
}

#[test]
fn one_phone_is_picked_and_other_traffic_is_kept_otherwise() {
    let (mut first, second) = (encrypted("10.9", 1), encrypted("11.6", 2));
    first.linger = Duration::from_secs(10);
    let mut capture = first.capture(&Wire::default());
    capture.merge(second.capture(&Wire::default()), Duration::from_millis(10));
    let folder = Folder::with(&capture.pcap());
    let ue = second.get("sos INVITE").route.ue.ip();
    folder.imstrace(&format!("export capture -o one --ue {ue} --esp-sa keys")).assert().success();
    assert!(holds(&folder.read("keys"), "IPv4") && !holds(&folder.read("keys"), "IPv6"));
    folder.imstrace("export capture -o none --ue 192.0.2.99").assert().code(2);
    folder.imstrace("export capture -o all").assert().success();
    folder.imstrace("export capture -o sip --signalling").assert().success();
    assert_eq!(folder.names(), ["all", "capture", "keys", "one", "sip"]);
    let Some(shown) = folder.tshark("-r one", "frame", &IDENTITY) else { return };
    assert_eq!(shown, identities(&second));
    let pings = |name| folder.tshark(name, "icmp && !sip", &["ip.src"]).unwrap().len();
    assert!(pings("-r all") >= 2 && pings("-r sip") == 0);
}

#[test]
fn keys_are_written_on_request_only_and_open_the_input_in_tshark() {
    let mut script =
        lab::case("11.6").script(&Setup { cipher: Cipher::AesCbc, ..Setup::default() });
    let keys = script.get("sos INVITE").route.protection.unwrap();
    let [ck, ik] = [keys.ck, keys.ik].map(hex::encode);
    let revealing = format!("ck=\"{ck}\", ik=\"{ik}\", algorithm");
    script.at("sos-reg 401 REGISTER").replace_in("WWW-Authenticate", "algorithm", &revealing);
    let capture = script.capture(&Wire::default());
    let folder = Folder::with(&capture.pcap());
    folder.imstrace("export capture -o clear").assert().success();
    assert!(!holds(&folder.read("clear"), &ck) && !holds(&folder.read("clear"), &ik));
    assert_eq!(folder.names(), ["capture", "clear"]);
    folder.imstrace("export capture -o clear --esp-sa esp_sa").assert().success();
    assert_eq!(String::from_utf8(folder.read("esp_sa")).unwrap(), capture.esp_sa);
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        assert_eq!(
            folder.0.path().join("esp_sa").metadata().unwrap().permissions().mode() & 0o77,
            0
        );
    }
    let opening = "-r capture -o esp.enable_encryption_decode:TRUE";
    let Some(shown) = folder.tshark(opening, "sip", &IDENTITY) else { return };
    assert_eq!(shown, identities(&script));
}

#[test]
fn what_stays_encrypted_is_told_in_a_warning_and_a_comment() {
    let setup =
        Setup { cipher: Cipher::AesCbc, secret: Secret::TestUsim([7; 16]), ..Setup::default() };
    let folder = Folder::with(&lab::case("11.6").script(&setup).pcap());
    let output = folder.imstrace("export capture -o clear --case 11.6").output().unwrap();
    assert!(holds(&output.stderr, "with --k") && holds(&folder.read("clear"), "with --k"));
}

#[test]
fn nothing_that_is_read_is_overwritten_and_a_failure_leaves_no_file() {
    let capture = encrypted("19.4.1", 1).pcap();
    let folder = Folder::with(&capture);
    folder.write("keys", "# none");
    folder.write("lab.toml", "keys = ['keys']");
    fs::hard_link(folder.0.path().join("capture"), folder.0.path().join("link")).unwrap();
    for arguments in [
        "capture -o ./capture",
        #[cfg(unix)]
        "capture -o link",
        "capture -o new --esp-sa capture",
        "capture -o new --esp-sa new",
        "capture -o - --esp-sa -",
        "capture --config lab.toml -o keys",
        "capture -o capture/new",
        "lab.toml -o keys",
        "absent -o new",
    ] {
        folder.imstrace(&format!("export {arguments}")).assert().code(2).stdout("");
    }
    assert_eq!(folder.names(), ["capture", "keys", "lab.toml", "link"]);
    assert!(folder.read("capture") == capture && folder.read("keys") == b"# none");
}

#[test]
fn damaged_input_gives_what_was_readable_and_status_2() {
    let script = encrypted("19.4.1", 1);
    let capture = script.pcap();
    let folder = Folder::with(&capture[..capture.len() - 10]);
    folder.imstrace("export capture -o clear").assert().code(2);
    let Some(shown) = folder.tshark("-r clear", "sip", &IDENTITY) else { return };
    assert!(shown.len() >= script.messages.len() - 1 && identities(&script).starts_with(&shown));
}
