//! The PTX that ships: building it, finding it stale, and assembling it with NVIDIA's `ptxas`.

use crate::toolchain;
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;
use xshell::{Shell, cmd};

const SHIPPED: &str = "gpu/kernels.ptx";
const TARGET: &str = "nvptx64-nvidia-cuda";
const PTXAS: &str = "nvidia-cuda-nvcc-cu12==12.9.86";

/// Strength reduction and run-time unrolling give each loop dozens of pointers, which then spill.
const FLAGS: [&str; 4] = [
    "-Ctarget-cpu=sm_72",
    "-Ctarget-feature=+ptx70",
    "-Cllvm-args=-disable-lsr",
    "-Cllvm-args=-unroll-runtime=false",
];

/// The most threads of each kind of kernel, for which Rust has no attribute. The driver budgets
/// registers by them: 128 for each of 512 threads, and 168 for each of 384.
const LAUNCH_BOUNDS: [(&str, u32); 2] = [("block", 512), ("grid", 384)];

/// `cargo xtask ptx [--check]`.
pub fn ptx(sh: &Shell, arguments: &[&str]) -> Result<()> {
    match arguments {
        [] => Ok(sh.write_file(SHIPPED, build(sh)?)?),
        ["--check"] => check(sh),
        _ => bail!("usage: cargo xtask ptx [--check]"),
    }
}

/// Another compiler writes other PTX from the same source. So the source's digest must always
/// match, and every byte must where the compiler is the same.
fn check(sh: &Shell) -> Result<()> {
    let (shipped, fresh) = (sh.read_file(SHIPPED)?, build(sh)?);
    let same_line = |index| shipped.lines().nth(index) == fresh.lines().nth(index);
    let (same_source, same_compiler) = (same_line(0), same_line(1));
    ensure!(
        same_source && (!same_compiler || shipped == fresh),
        "{SHIPPED} is stale: run `cargo xtask ptx`"
    );
    if !same_compiler {
        println!("{SHIPPED} is from this source, by another compiler than this machine's");
    }
    Ok(())
}

fn build(sh: &Shell) -> Result<String> {
    let folder = sh.create_dir("target/ptx")?;
    let digest = source_digest(sh)?;
    let compiler = cmd!(sh, "/usr/bin/rustc --version").read().unwrap_or_default();
    let version = compiler.split(' ').nth(1).unwrap_or_default();
    // The name is one of rustc's arguments, so Cargo never takes another source's file for fresh.
    let output = folder.join(format!("{digest:016x}.ptx"));
    toolchain::from_source(sh, "rustc", TARGET)?
        .args(["--quiet", "--locked", "--release", "--package", "polystair-kernels"])
        .args(["--crate-type", "staticlib", "--target-dir"])
        .arg(&folder)
        .args(["--", &format!("--emit=asm={}", output.display())])
        .args(FLAGS)
        .env("CARGO_PROFILE_RELEASE_LTO", "fat")
        .env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "1")
        .env_remove("RUSTFLAGS")
        .quiet()
        .run()?;

    let mut text =
        format!("// Written by `cargo xtask ptx` from gpu-kernels, of digest {digest:016x},\n");
    text += &format!("// with rustc {version}.\n");
    let mut bound = None;
    for line in sh.read_file(output)?.lines() {
        if line.trim().is_empty() || line.trim().starts_with("//") {
            continue;
        }
        if let Some(name) = line.strip_prefix(".visible .entry ") {
            let kind = LAUNCH_BOUNDS.iter().find(|(kind, _)| name.starts_with(kind));
            bound = Some(kind.with_context(|| format!("no launch bound for {name}"))?.1);
        } else if let Some(threads) = bound.take_if(|_| line == "{") {
            text += &format!(".maxntid {threads}, 1, 1\n.minnctapersm 1\n");
        }
        text += line;
        text += "\n";
    }
    Ok(text)
}

/// FNV-1a over the kernels' source and the settings above.
fn source_digest(sh: &Shell) -> Result<u64> {
    fn append(sh: &Shell, folder: &Path, text: &mut String) -> Result<()> {
        for path in sh.read_dir(folder)? {
            if path.is_dir() {
                append(sh, &path, text)?;
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                *text += &sh.read_file(path)?;
            }
        }
        Ok(())
    }
    let mut text = format!("{FLAGS:?} {LAUNCH_BOUNDS:?}");
    append(sh, Path::new("gpu-kernels/src"), &mut text)?;
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    Ok(text.bytes().fold(0xcbf2_9ce4_8422_2325, mix))
}

/// Assembles the shipped PTX for Xavier and Orin, and fails if a kernel spills or needs a stack.
pub fn assemble(sh: &Shell) -> Result<()> {
    let ptxas = super::from_pip(sh, PTXAS, "nvidia/cuda_nvcc/bin/ptxas")?;
    for architecture in ["sm_72", "sm_87"] {
        let command = cmd!(sh, "{ptxas} --verbose -arch {architecture} {SHIPPED} -o /dev/null");
        let log = command.read_stderr()?;
        let clean = log.matches(" 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads");
        ensure!(
            clean.count() == 2 * LAUNCH_BOUNDS.len(),
            "a kernel spills on {architecture}:\n{log}"
        );
        let after =
            |marker| log.split(marker).skip(1).filter_map(|rest| rest.split_whitespace().next());
        for (kernel, registers) in after("properties for ").zip(after("Used ")) {
            println!("{architecture} {kernel}: {registers} registers, no spills");
        }
    }
    Ok(())
}
