//! Shows from QEMU's own record that the NEON kernels ran.
//!
//! QEMU translates a piece of code when the program first reaches it, and can log each piece with
//! the name of its function. The compiler may vectorise portable code too, but it never fuses a
//! product with a sum, so a vector `fmla` or `fmls` inside polystair is from the NEON kernels.

use anyhow::{Result, ensure};
use std::path::PathBuf;
use xshell::Shell;

/// The assembler's names for a full vector of each precision.
pub const F32: &str = ".4s";
pub const F64: &str = ".2d";

/// A folder with one log for each process that QEMU runs.
pub struct Trace(PathBuf);

impl Trace {
    pub fn new(sh: &Shell, folder: PathBuf) -> Result<Self> {
        sh.remove_path(&folder)?;
        Ok(Self(sh.create_dir(folder)?))
    }

    /// The variables that make QEMU write the logs.
    pub fn environment(&self) -> [(&str, PathBuf); 2] {
        [("QEMU_LOG", "in_asm".into()), ("QEMU_LOG_FILENAME", self.0.join("%d.log"))]
    }

    /// Fails unless fused multiply-adds on each kind of vector ran, and then removes the logs.
    pub fn expect_neon(self, sh: &Shell, what: &str, vectors: &[&str]) -> Result<()> {
        let logs = sh.read_dir(&self.0)?.into_iter().map(|log| sh.read_file(log));
        let logs = logs.collect::<Result<Vec<_>, _>>()?;
        for vector in vectors {
            let count: usize = logs.iter().map(|log| fused_in_polystair(log, vector)).sum();
            ensure!(count > 0, "{what} ran no NEON kernel on {vector}: see {}", self.0.display());
            println!("{what}: QEMU translated {count} fused multiply-adds on {vector} vectors");
        }
        Ok(sh.remove_path(&self.0)?)
    }
}

fn fused_in_polystair(log: &str, vector: &str) -> usize {
    let ours = log.split("IN: ").filter(|piece| {
        piece.lines().next().is_some_and(|function| function.contains("polystair"))
    });
    let is_fused = |line: &&str| line.contains(" fmla ") || line.contains(" fmls ");
    ours.flat_map(str::lines).filter(is_fused).filter(|line| line.contains(vector)).count()
}

#[cfg(test)]
mod tests {
    use super::{F32, F64, fused_in_polystair};

    #[test]
    fn counts_neither_other_libraries_nor_unfused_code() {
        let log = "\
IN: _ZN9polystair6kernel3dot
0x5500001000:  4e22cc20  fmla     v0.4s, v1.4s, v2.4s
0x5500001004:  6e62dc20  fmul     v0.2d, v1.2d, v2.2d
0x5500001008:  1f420c20  fmadd    d0, d1, d2, d3

IN: _ZN14matrixmultiply12dgemm_kernel
0x5500002000:  4e62cc20  fmla     v0.2d, v1.2d, v2.2d
";
        assert_eq!([F32, F64].map(|vector| fused_in_polystair(log, vector)), [1, 0]);
    }
}
