//! Compiles this crate a second time, as the freestanding executable that `um-aot` embeds.
//!
//! Calling `rustc` directly needs nothing but the sources of this crate and of `um-snapshot`, so it
//! works the same in a checkout, under `cargo install` and from a packaged crate. Of the user's
//! `RUSTFLAGS`, only the choice of a linker is taken: executables must run on any x86-64 processor,
//! whichever one built the tools.

use std::env;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

const CODEGEN_OPTIONS: [&str; 4] =
    ["opt-level=2", "codegen-units=1", "panic=abort", "relocation-model=static"];
/// What a C compiler must be told, and what a linker that is called directly must be. Which of the two
/// a name stands for is rustc's to decide, so they are tried in turn.
const LINK_ARGUMENTS: [&str; 2] =
    ["-nostdlib -static -Wl,--build-id=none,-z,norelro", "-static --build-id=none -z norelro"];
/// The starts of the options that choose a linker.
const LINKER_CHOICES: [&str; 6] = [
    "linker=",
    "linker-flavor=",
    "linker-features=",
    "link-arg=-fuse-ld=",
    "link-arg=--ld-path=",
    "link-arg=-B",
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-check-cfg=cfg(freestanding)");
    let target = env::var("TARGET")?;
    let is = |name: &str, value: &str| {
        env::var(format!("CARGO_CFG_TARGET_{name}")).is_ok_and(|found| found == value)
    };
    if !(is("ARCH", "x86_64") && is("OS", "linux") && is("POINTER_WIDTH", "64")) {
        return Err(format!("um-runtime supports x86-64 Linux only, not {target}").into());
    }
    let out_dir = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let compiler = env::var_os("RUSTC").ok_or("RUSTC is not set")?;
    let rustc = |folder: &Path, name: &str, kind: &str| {
        let mut rustc = Command::new(&compiler);
        // An executable must not depend on where the sources are.
        rustc.arg(folder.join("src/lib.rs")).arg("--remap-path-prefix");
        rustc.arg([folder.as_os_str(), name.as_ref()].join("=".as_ref()));
        rustc.env("CARGO_MANIFEST_DIR", name);
        rustc.args(["--crate-name", name, "--crate-type", kind, "--target", &target]);
        rustc.args(["--edition=2024", "--cfg=freestanding", "-L"]).arg(&out_dir);
        rustc.args(CODEGEN_OPTIONS.map(|option| format!("-C{option}")));
        rustc
    };
    let mut library = rustc(um_snapshot::FOLDER.as_ref(), "um_snapshot", "rlib");
    if !library.arg("--out-dir").arg(&out_dir).status()?.success() {
        return Err("rustc could not build um-snapshot for the freestanding runtime".into());
    }
    for arguments in LINK_ARGUMENTS {
        let mut runtime = rustc(&env::current_dir()?, "um_runtime", "bin");
        runtime.args(["--extern=um_snapshot", "-Clto", "-Cstrip=debuginfo"]);
        runtime.arg(format!("-Clink-args={arguments}")).args(linker_options());
        if is("ENV", "musl") {
            // Otherwise rustc adds the C library's start-up files, which have a `_start` of their own.
            runtime.arg("-Clink-self-contained=no");
        }
        if runtime.arg("-o").arg(out_dir.join("runtime.elf")).status()?.success() {
            return Ok(());
        }
    }
    Err("rustc could not build the freestanding runtime".into())
}

/// The linker in Cargo's configuration, and then whatever `RUSTFLAGS` says of it, which overrides that.
fn linker_options() -> impl Iterator<Item = String> {
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let options = flags.split('\x1f').flat_map(|flag| {
        let option = flag.trim_start_matches("-C").trim_start_matches("--codegen=");
        match option.strip_prefix("link-args=") {
            Some(all) => all.split_whitespace().map(|one| format!("link-arg={one}")).collect(),
            None => vec![option.to_owned()],
        }
    });
    let chosen = options.filter(|option| LINKER_CHOICES.iter().any(|it| option.starts_with(it)));
    let configured = env::var("RUSTC_LINKER").map(|linker| format!("linker={linker}"));
    let all: Vec<String> = configured.into_iter().chain(chosen).collect();
    all.into_iter().map(|option| format!("-C{option}"))
}
