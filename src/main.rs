//! The `imstrace` program.

// Messages are allocated on the decoding thread and freed on another, which this does cheaply.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    imstrace::main()
}
