//! Writes each built-in profile again as MessagePack. Parsing their TOML would take a small
//! capture's run half of its time.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=profiles");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets it")).join("profiles");
    if out.exists() {
        fs::remove_dir_all(&out)?;
    }
    prepare(Path::new("profiles"), &out)
}

/// A file that is no TOML is left out, for the program to say what is wrong with it.
fn prepare(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            prepare(&from, &to)?;
        } else if let Ok(table) = toml::from_slice::<toml::Table>(&fs::read(from)?) {
            fs::write(to, rmp_serde::to_vec(&table).map_err(io::Error::other)?)?;
        }
    }
    Ok(())
}
