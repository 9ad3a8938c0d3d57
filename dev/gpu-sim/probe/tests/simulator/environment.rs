//! The settings of a program that holds no `Simulator`.

use crate::rig::Kernel;
use cust::function::FunctionAttribute;
use cust::prelude::*;
use std::process::Command;

/// Prints the device, the registers of a thread, and the order in which blocks ran.
#[test]
#[ignore = "`the_environment_sets_up_the_machine` runs it in a process of its own"]
fn describe() {
    let _context = match cust::quick_init() {
        Ok(context) => context,
        Err(error) => return println!("{error:?}"),
    };
    let body = "mov.u32 %r0, %ctaid.x; atom.add.u32 %r1, [%g], 4; .reg .b64 %at;
        cvt.u64.u32 %at, %r1; add.u64 %at, %at, %g; st.u32 [%at+4], %r0;";
    let module = Kernel::assembly("", body).load().unwrap();
    let (k, order) =
        (module.get_function("k").unwrap(), DeviceBuffer::from_slice(&[0u32; 9]).unwrap());
    let stream = Stream::new(StreamFlags::DEFAULT, None).unwrap();
    // SAFETY: the kernel takes one pointer.
    unsafe { launch!(k<<<8, 1, 0, stream>>>(order.as_device_ptr())) }.unwrap();
    let name = Device::get_device(0).unwrap().name().unwrap();
    let registers = k.get_attribute(FunctionAttribute::NumRegisters).unwrap();
    println!("{name}, {registers} registers\norder {:?}", order.as_host_vec().unwrap());
}

#[test]
fn the_environment_sets_up_the_machine() {
    let run = |name: &str, value: &str| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["--ignored", "--nocapture", "environment::describe"]).env_clear();
        child.env("LD_LIBRARY_PATH", std::env::var_os("LD_LIBRARY_PATH").unwrap());
        let output = child.env(format!("POLYSTAIR_SIM_{name}"), value).output().unwrap();
        (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    for (name, value, status, expected) in [
        ("SEED", "0", 0, "Simulated Orin, 64 registers"),
        ("DEVICE", "xavier", 0, "Simulated Xavier"),
        ("DEVICE", "none", 0, "NoDevice"),
        ("REGISTERS", "100", 0, "100 registers"),
        ("LOG", "1", 0, "warp_instructions: 56"),
        ("DEVICE", "thor", 2, "POLYSTAIR_SIM_DEVICE must be orin, xavier or none"),
        ("SEED", "-1", 2, "POLYSTAIR_SIM_SEED must be"),
        ("REGISTERS", "256", 2, "POLYSTAIR_SIM_REGISTERS must be"),
    ] {
        let (code, text) = run(name, value);
        assert!(
            code == Some(status) && text.contains(expected),
            "{name}={value}: {code:?}, {text}"
        );
    }
    let order = |seed| {
        run("SEED", seed).1.lines().find(|line| line.starts_with("order")).unwrap().to_owned()
    };
    assert_eq!(order("1"), order("1"));
    assert_ne!(order("1"), order("2"));
}
