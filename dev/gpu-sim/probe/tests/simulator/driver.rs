//! The driver's calls: the device's limits, the order of streams, and errors.

use crate::rig::{Kernel, Rig};
use cust::context::legacy;
use cust::device::DeviceAttribute;
use cust::error::CudaError;

use cust::function::Function;
use cust::memory::{AsyncCopyDestination, LockedBuffer};
use cust::prelude::*;

use cust::sys::{self, CUresult};
use polystair_gpu_probe::{Device, Simulator};
use std::ptr::null_mut;

fn increment() -> Module {
    Kernel::assembly("", "atom.add.u32 %r0, [%g], 1;").load().unwrap()
}

/// Launches a kernel that does not follow its pointer.
fn launch(k: &Function, cooperative: bool, blocks: u32, threads: u32, shared: u32) -> CUresult {
    let (k, mut pointer) = (k.to_raw(), 0u64);
    let arguments = &mut (&raw mut pointer).cast();
    // SAFETY: there is one argument for the one parameter.
    unsafe {
        if cooperative {
            sys::cuLaunchCooperativeKernel(
                k,
                blocks,
                1,
                1,
                threads,
                1,
                1,
                shared,
                null_mut(),
                arguments,
            )
        } else {
            sys::cuLaunchKernel(
                k,
                blocks,
                1,
                1,
                threads,
                1,
                1,
                shared,
                null_mut(),
                arguments,
                null_mut(),
            )
        }
    }
}

fn allow_shared(k: &Function, bytes: u32) -> CUresult {
    let attribute = sys::CUfunction_attribute::CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES;
    // SAFETY: the function is alive.
    unsafe { sys::cuFuncSetAttribute(k.to_raw(), attribute, bytes as i32) }
}

#[test]
fn each_device_enforces_its_limits() {
    use CUresult::*;
    for (device, multiprocessors, shared, by_threads) in
        [(Device::Xavier, 8, 96 << 10, 8), (Device::Orin, 16, 163 << 10, 6)]
    {
        let rig = Rig::new(device, 0);
        let count = cust::device::Device::get_device(0)
            .unwrap()
            .get_attribute(DeviceAttribute::MultiprocessorCount);
        assert_eq!(count, Ok(multiprocessors as i32));
        let module = Kernel::assembly("", "").load().unwrap();
        let k = module.get_function("k").unwrap();
        for (blocks, threads, bytes) in [(0, 1, 0), (1, 0, 0), (1, 1025, 0), (1, 1, (48 << 10) + 1)]
        {
            assert_eq!(launch(&k, false, blocks, threads, bytes), CUDA_ERROR_INVALID_VALUE);
        }
        assert_eq!(launch(&k, false, 1, 1024, 48 << 10), CUDA_SUCCESS);
        assert_eq!(allow_shared(&k, shared + 1), CUDA_ERROR_INVALID_VALUE);
        assert_eq!(allow_shared(&k, shared), CUDA_SUCCESS);

        for (registers, bytes, each) in
            [(32, 0, by_threads), (64, 0, 4), (65, 0, 3), (32, shared / 2 + 1, 1)]
        {
            rig.sim.set_registers(registers);
            assert_eq!(
                k.max_active_blocks_per_multiprocessor(256.into(), bytes as usize),
                Ok(each)
            );
            let most = each * multiprocessors;
            assert_eq!(launch(&k, true, most, 256, bytes), CUDA_SUCCESS);
            assert_eq!(
                launch(&k, true, most + 1, 256, bytes),
                CUDA_ERROR_COOPERATIVE_LAUNCH_TOO_LARGE
            );
        }
        rig.sim.set_registers(128);
        assert_eq!(launch(&k, false, 1, 513, 0), CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES);
        // A declared bound makes the assembler fit the registers to it.
        let bounded = Kernel::assembly(".maxntid 768, 1, 1", "").load().unwrap();
        let k = bounded.get_function("k").unwrap();
        assert_eq!(launch(&k, false, 1, 768, 0), CUDA_SUCCESS);
        assert_eq!(launch(&k, false, 1, 769, 0), CUDA_ERROR_INVALID_VALUE);
    }
}

#[test]
fn xavier_refuses_newer_ptx() {
    let _rig = Rig::new(Device::Xavier, 0);
    let Kernel(text) = Kernel::assembly("", "");
    let load = |old, new| {
        let text = std::ffi::CString::new(text.replace(old, new)).unwrap();
        // SAFETY: the image is a C string.
        unsafe { sys::cuModuleLoadData(&mut null_mut(), text.as_ptr().cast()) }
    };
    assert_eq!(load("7.0", "7.4"), CUresult::CUDA_SUCCESS);
    assert_eq!(load("7.0", "7.5"), CUresult::CUDA_ERROR_UNSUPPORTED_PTX_VERSION);
    assert_eq!(load("sm_72", "sm_87"), CUresult::CUDA_ERROR_INVALID_PTX);
}

#[test]
fn no_device() {
    let _sim = Simulator::new(Device::None, 0);
    assert_eq!(cust::init(CudaFlags::empty()), Err(CudaError::NoDevice));
    assert_eq!(cust::device::Device::num_devices(), Err(CudaError::NotInitialized));
    assert!(CudaError::NoDevice.to_string().contains("no CUDA device"));
}

#[test]
fn memory_runs_out_and_copies_stay_within_it() {
    let _rig = Rig::new(Device::Orin, 0);
    // SAFETY: nothing is read.
    let huge = unsafe { DeviceBuffer::<u8>::uninitialized(1 << 40) };
    assert_eq!(huge.err(), Some(CudaError::OutOfMemory));
    let buffer = DeviceBuffer::from_slice(&[0u8; 8]).unwrap();
    // SAFETY: the source has nine bytes.
    let result = unsafe {
        sys::cuMemcpyHtoD_v2(buffer.as_device_ptr().as_raw(), [0u8; 9].as_ptr().cast(), 9)
    };
    assert_eq!(result, CUresult::CUDA_ERROR_INVALID_VALUE);
}

#[test]
fn work_runs_only_when_waited_for() {
    let rig = Rig::new(Device::Orin, 0);
    let (module, mut pinned) = (increment(), LockedBuffer::new(&10u32, 1).unwrap());
    let mut buffer = DeviceBuffer::from_slice(&[0u32]).unwrap();
    // SAFETY: both buffers outlive the copy.
    unsafe { buffer.async_copy_from(&pinned, &rig.stream) }.unwrap();
    rig.launch(&module, (1, 3), buffer.as_device_ptr().as_raw()).unwrap();
    // SAFETY: as above.
    unsafe { buffer.async_copy_to(&mut pinned, &rig.stream) }.unwrap();
    // Pinned memory is mapped, so a kernel can use it as it is.
    rig.launch(&module, (1, 1), pinned.as_mut_ptr() as u64).unwrap();
    assert_eq!(pinned[0], 10);
    pinned[0] = 20;
    rig.stream.synchronize().unwrap();
    assert_eq!(pinned[0], 24);
}

#[test]
fn streams_are_ordered_only_by_events_and_the_default_stream() {
    let rig = Rig::new(Device::Orin, 0);
    let (module, buffer) = (increment(), DeviceBuffer::from_slice(&[0u32]).unwrap());
    let (k, mut g) = (module.get_function("k").unwrap().to_raw(), buffer.as_device_ptr().as_raw());
    let count = || buffer.as_host_vec().unwrap()[0];
    rig.launch(&module, (1, 1), g).unwrap();
    assert_eq!(count(), 1);

    // `cust` makes no non-blocking streams.
    let ok = |result| assert_eq!(result, CUresult::CUDA_SUCCESS);
    let (mut own, mut other, mut event) = (null_mut(), null_mut(), null_mut());
    let arguments = &mut (&raw mut g).cast();
    // SAFETY: the handles are made before they are used, and the kernel gets its one argument.
    unsafe {
        ok(sys::cuStreamCreate(&mut own, 1));
        ok(sys::cuStreamCreate(&mut other, 1));
        ok(sys::cuEventCreate(&mut event, 0));
        let mut add =
            || ok(sys::cuLaunchKernel(k, 1, 1, 1, 1, 1, 1, 0, own, arguments, null_mut()));
        add();
        ok(sys::cuEventRecord(event, own));
        add();
        ok(sys::cuStreamSynchronize(other));
        assert_eq!(count(), 1);
        assert_eq!(sys::cuEventElapsedTime(&mut 0.0, event, event), CUresult::CUDA_ERROR_NOT_READY);
        ok(sys::cuStreamWaitEvent(other, event, 0));
        ok(sys::cuStreamSynchronize(other));
        assert_eq!(count(), 2);
        ok(sys::cuCtxSynchronize());
    }
    assert_eq!(count(), 3);
}

#[test]
fn a_failed_launch_spoils_its_context_and_no_other() {
    let rig = Rig::new(Device::Orin, 0);
    let module = increment();
    rig.sim.fail_next_launch();
    rig.launch(&module, (1, 1), 0).unwrap();
    assert_eq!(rig.stream.synchronize(), Err(CudaError::LaunchFailed));
    assert_eq!(DeviceBuffer::from_slice(&[0u8]).err(), Some(CudaError::LaunchFailed));
    let _other = second_context();
    assert!(DeviceBuffer::from_slice(&[0u8]).is_ok());
}

fn second_context() -> legacy::Context {
    let device = cust::device::Device::get_device(0).unwrap();
    legacy::Context::create_and_push(legacy::ContextFlags::SCHED_AUTO, device).unwrap()
}

#[test]
fn modules_and_memory_belong_to_their_context() {
    let rig = Rig::new(Device::Orin, 0);
    let own = increment();
    let _other = second_context();
    let (foreign, buffer) = (increment(), DeviceBuffer::from_slice(&[0u32]).unwrap());
    cust::context::CurrentContext::set_current(&rig.context).unwrap();
    assert_eq!(rig.launch(&foreign, (1, 1), 0), Err(CudaError::InvalidHandle));
    rig.launch(&own, (1, 1), buffer.as_device_ptr().as_raw()).unwrap();
    assert_eq!(rig.stream.synchronize(), Err(CudaError::IllegalAddress));
}
