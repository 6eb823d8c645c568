//! The reports, through the real binary.

mod browser;
mod destinations;
mod evidence;
mod flow;
mod formats;
mod hostile;
#[path = "../lab/mod.rs"]
mod lab;
#[cfg(target_os = "linux")]
mod narrow;
mod redaction;
mod regression;
mod typed;
mod unknown;
mod vendor;
mod waivers;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use lab::{Fault, Script, Setup, case};
use serde_json::Value;

const FORMATS: [(&str, &str); 5] =
    [("text", "txt"), ("json", "json"), ("junit", "xml"), ("html", "html"), ("markdown", "md")];

fn script(number: &str, phone: u32, faults: &[Fault]) -> Script {
    let mut script = case(number).script(&Setup { phone, ..Setup::default() });
    faults.iter().for_each(|fault| fault.apply(&mut script));
    script
}

/// A folder in which the binary runs. It holds `pass.pcap` and `fail.pcap`.
struct Bench(tempfile::TempDir);

struct Run {
    status: i32,
    out: String,
    errors: String,
}

impl Run {
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{}{}", self.out, self.errors))
    }
}

impl Bench {
    fn new() -> Bench {
        let bench = Bench(tempfile::tempdir().unwrap());
        bench.write("pass.pcap", script("19.4.1", 1, &[]).pcap());
        bench.write("fail.pcap", script("19.4.1", 2, &[lab::fault::NO_RPORT]).pcap());
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_imstrace"));
        command.current_dir(self.0.path()).env_remove("CLICOLOR_FORCE").args(arguments.split(' '));
        command
    }

    fn run(&self, arguments: &str) -> Run {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).expect("output is UTF-8");
        let status = output.status.code().expect("it was not killed");
        Run { status, out: text(output.stdout), errors: text(output.stderr) }
    }

    /// Runs with an output `r.*` for every format, and gives their contents.
    fn all_formats(&self, arguments: &str) -> [String; 5] {
        let outputs = FORMATS.map(|(_, extension)| format!(" -o r.{extension}")).concat();
        let run = self.run(&format!("{arguments}{outputs}"));
        assert_ne!(run.status, 2, "{}", run.errors);
        FORMATS.map(|(_, extension)| self.read(&format!("r.{extension}")))
    }
}

/// The elements of a well-formed document, and all its text and attribute values.
fn parse_xml(xml: &str) -> (Vec<String>, String) {
    use quick_xml::events::Event;
    let (mut reader, mut elements) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().expect("well-formed XML") {
            Event::Start(tag) | Event::Empty(tag) => {
                tag.attributes().for_each(|attribute| drop(attribute.unwrap()));
                elements.push(tag.name().as_ref().to_owned());
            }
            Event::CData(_) | Event::Comment(_) => panic!("text has become markup"),
            Event::Eof => {
                return (elements, quick_xml::escape::unescape(xml).unwrap().into_owned());
            }
            _ => {}
        }
    }
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

#[track_caller]
fn assert_fits(text: &str) {
    for line in text.lines() {
        assert!(unicode_width::UnicodeWidthStr::width(line) <= 100, "too wide: {line}");
    }
}
