//! NVIDIA's run-time compiler, which turns the tests' CUDA into PTX.

use libloading::Library;
use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

type Program = *mut c_void;
type Text = *const c_char;

static NVRTC: LazyLock<Library> = LazyLock::new(|| {
    // SAFETY: the library asks nothing of a program that loads it.
    unsafe { Library::new("libnvrtc.so.11.2") }.expect("`cargo xtask gpu-sim test` provides NVRTC")
});

/// Calls a function of `nvrtc.h`, and gives whether it succeeded.
macro_rules! call {
    ($name:expr, $($argument:expr => $type:ty),*) => {
        // SAFETY: each use has the signature in `nvrtc.h`, and pointers to what it asks for.
        unsafe {
            let function = NVRTC.get::<unsafe extern "C" fn($($type),*) -> i32>($name.as_bytes());
            function.unwrap()($($argument),*) == 0
        }
    };
}

fn read(program: Program, getter: &str) -> String {
    let mut size = 0;
    assert!(call!(format!("{getter}Size"), program => Program, &mut size => *mut usize));
    let mut text = vec![0; size];
    assert!(call!(getter, program => Program, text.as_mut_ptr() => *mut u8));
    CStr::from_bytes_until_nul(&text).unwrap().to_str().unwrap().to_owned()
}

pub fn compile(source: &str) -> String {
    let source = CString::new(source).unwrap();
    let options = [
        c"--gpu-architecture=compute_72".as_ptr(),
        c"--fmad=false".as_ptr(),
        c"--std=c++17".as_ptr(),
    ];
    let mut program = null_mut();
    assert!(call!("nvrtcCreateProgram", &mut program => *mut Program, source.as_ptr() => Text,
        null() => Text, 0 => i32, null() => *const Text, null() => *const Text));
    let compiled = call!("nvrtcCompileProgram", program => Program, options.len() as i32 => i32, options.as_ptr() => *const Text);
    assert!(compiled, "{}", read(program, "nvrtcGetProgramLog"));
    let ptx = read(program, "nvrtcGetPTX");
    assert!(call!("nvrtcDestroyProgram", &mut program => *mut Program));
    ptx
}
