//! The profiles are embedded in the binary, and a new one must trigger a build.

fn main() {
    println!("cargo::rerun-if-changed=profiles");
}
