//! Writes the generator's captures to disk: `cargo run --example generate -- --help`.

#[path = "mod.rs"]
mod lab;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, ValueEnum};
use lab::workload::{Traffic, Workload, soak};
use lab::{Cipher, Setup};

/// Generates captures of simulated phones. The same command always gives the same bytes.
#[derive(Parser)]
enum Command {
    /// The generated files of samples/
    Samples { dir: PathBuf },
    /// A conforming capture of every test case, and one for each of its faults
    Catalogue { dir: PathBuf },
    /// A folder of well-formed inputs for each fuzz target
    Seeds { dir: PathBuf },
    /// One capture of signalling [10,000 phones]
    Dense {
        #[command(flatten)]
        load: Load,
        /// As a tap on S1 shows it: with S1AP or NGAP for every phone, and the SIP in GTP-U
        #[arg(long)]
        s1ap: bool,
    },
    /// One capture in which each phone also exchanges 6,000 RTP packets [500 phones]
    Media(Load),
    /// A folder with a capture for each phone [1,000 phones]
    Folder(Load),
    /// One capture of one phone, which registers again and again between its calls
    Soak {
        output: PathBuf,
        /// Ordinary and emergency calls, in turn
        #[arg(long, default_value_t = 2_000)]
        calls: u32,
    },
    /// Print the messages of a conforming run, with the labels by which tests edit them
    Show {
        #[arg(value_parser = PossibleValuesParser::new(lab::CASES.iter().map(|case| case.number)))]
        case: String,
    },
}

#[derive(Args)]
struct Load {
    output: PathBuf,
    /// An IMEI has room for six digits of serial number
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..1_000_000))]
    phones: Option<u32>,
    #[arg(long, value_enum, default_value_t = Esp::Null)]
    esp: Esp,
}

#[derive(Clone, Copy, ValueEnum)]
enum Esp {
    /// As captured behind IPsec
    None,
    /// Null encryption
    Null,
    /// AES-CBC, with keys from the test USIM
    Aes,
}

impl Load {
    fn workload(&self, phones: u32, traffic: Traffic) -> Workload {
        let esp = match self.esp {
            Esp::None => None,
            Esp::Null => Some(Cipher::Null),
            Esp::Aes => Some(Cipher::AesCbc),
        };
        Workload { phones: self.phones.unwrap_or(phones), esp, traffic }
    }

    fn write(&self, phones: u32, traffic: Traffic) -> io::Result<()> {
        let mut file = BufWriter::with_capacity(1 << 20, File::create(&self.output)?);
        self.workload(phones, traffic).write(&mut file)
    }
}

fn write_all(dir: &Path, files: impl IntoIterator<Item = lab::samples::File>) -> io::Result<()> {
    fs::create_dir_all(dir)?;
    files.into_iter().try_for_each(|(name, bytes)| fs::write(dir.join(name), bytes))
}

fn show(case: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for message in lab::case(case).script(&Setup::default()).messages {
        writeln!(out, "=== {} ({:?}, {:.3?})", message.label, message.sender, message.time)?;
        let text = String::from_utf8_lossy(&message.bytes()).replace("\r\n", "\n");
        writeln!(out, "{}", text.replace(|c: char| c.is_control() && c != '\n', "."))?;
    }
    Ok(())
}

fn main() -> io::Result<()> {
    match Command::parse() {
        Command::Samples { dir } => write_all(&dir, lab::samples::samples()),
        Command::Catalogue { dir } => write_all(&dir, lab::samples::catalogue()),
        Command::Seeds { dir } => lab::seeds::TARGETS.into_iter().try_for_each(|target| {
            let names = (1..).map(|nth| format!("seed-{nth:03}"));
            write_all(&dir.join(target), names.zip(lab::seeds::seeds(target)))
        }),
        Command::Dense { load, s1ap } => {
            load.write(10_000, if s1ap { Traffic::Core } else { Traffic::Sip })
        }
        Command::Media(load) => load.write(500, Traffic::Media),
        Command::Folder(load) => {
            let workload = load.workload(1_000, Traffic::Sip);
            let file = |phone| (format!("{phone:06}.pcap"), workload.single(phone));
            write_all(&load.output, (1..=workload.phones).map(file))
        }
        Command::Soak { output, calls } => fs::write(output, soak(calls).pcap()),
        Command::Show { case } => show(&case),
    }
}
