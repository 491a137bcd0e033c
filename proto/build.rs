//! Generates the Rust code from the .proto files, without a system `protoc`.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

const FOLDER: &str = "saf/v1";

/// Messages that hold a password, a token or a key. `secrets.rs` prints them without their fields.
const SECRET: &[&str] = &[
    "Check",
    "IssueCertificateResponse",
    "LoginRequest",
    "PolicyFile",
    "RunRequest",
    "SignOn",
    "SignOnResult",
    "TokenMapRequest",
    "VerifyDeleteRequest",
    "WhatIfRequest",
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let mut files = fs::read_dir(FOLDER)?
        .map(|entry| entry.map(|entry| entry.path()))
        .collect::<Result<Vec<_>, _>>()?;
    files.sort();
    let descriptors = protox::compile(files, ["."])?;

    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), prost::Message::encode_to_vec(&descriptors))?;
    tonic_prost_build::configure()
        .skip_debug(SECRET.iter().map(|name| format!(".saf.v1.{name}")))
        .boxed(".saf.v1.Answer.failure")
        .compile_fds(descriptors)?;
    Ok(())
}
